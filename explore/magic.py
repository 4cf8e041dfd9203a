"""What `%load_ext nestex` adds: the `%%grammar` cell magic, and a view under each uncaught nestex error."""

from keyword import iskeyword
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic_arguments import MagicArgumentParser
from IPython.display import publish_display_data

from nestex._pattern import Pattern, compile
from nestex.explore.error_view import error_html
from nestex.explore.settings import after_verbs
from nestex.grammar.errors import Error
from nestex.grammar.flags import Flag

_FLAGS = {"a": Flag.ASCII, "i": Flag.IGNORECASE, "m": Flag.MULTILINE, "s": Flag.DOTALL, "u": Flag.UNICODE}


def register(shell: Any) -> None:
    parser = _parser()

    def grammar(line: str, cell: str) -> Pattern[str] | None:
        options = parser.parse_argstring(line)
        if not options.name.isidentifier() or iskeyword(options.name):
            raise UsageError(f"%%grammar needs a variable's name, not {options.name!r}")
        flags = Flag.VERBOSE
        for letter in options.flags:
            if letter not in _FLAGS:
                raise UsageError(f"unknown flag {letter!r}; choose from {', '.join(_FLAGS)}")
            flags |= _FLAGS[letter]
        try:
            pattern = compile(_in_place(cell), flags, flavor=options.flavor)
            pattern = pattern.rule(options.rule) if options.rule else pattern
        except Error as error:
            raise UsageError(str(error)) from None  # a traceback would show only nestex's own code
        shell.user_ns[options.name] = pattern
        return None if options.quiet else pattern

    grammar.__doc__ = parser.format_help()
    shell.register_magic_function(grammar, "cell")
    if _show_error not in shell.events.callbacks["post_run_cell"]:
        shell.events.register("post_run_cell", _show_error)


def _in_place(cell: str) -> str:
    """With a line for the magic's own, so that every message counts lines and columns as the cell does."""
    at = after_verbs(cell)
    return f"{cell[:at]}\n{' ' * at}{cell[at:]}"


def _parser() -> Any:
    parser = MagicArgumentParser(  # type: ignore[no-untyped-call]
        prog="%%grammar", description="Compile the cell in verbose mode, bind the pattern to NAME, and show it."
    )
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("--flavor", default="pcre2", help="whose syntax and meaning to use (default: pcre2)")
    parser.add_argument("--rule", help="start at this rule")
    parser.add_argument("--flags", default="", help=f"more flags, as letters of {''.join(_FLAGS)}")
    parser.add_argument("--quiet", action="store_true", help="show nothing")
    return parser


def _show_error(result: Any) -> None:
    """The traceback stays as it is. A terminal shows nothing more, for there is no plain text here."""
    if result is not None and isinstance(result.error_in_exec, Error):
        publish_display_data({"text/html": error_html(result.error_in_exec)})  # type: ignore[no-untyped-call]
