"""The playground's anywidget. Importing this module needs the `widgets` extra."""

from typing import TYPE_CHECKING, Any
from uuid import uuid4

import traitlets
from anywidget import AnyWidget

from nestex.explore import markup
from nestex.explore.linting import Linting
from nestex.explore.settings import CHECKS, Prefix, Settings
from nestex.explore.verdicts import Judge

if TYPE_CHECKING:
    from nestex.explore.draft import Draft

_SETTINGS = ["_source", "examples", "flavor", "rule", "method", "timeout"]
_SCRIPTS = *markup.DEBUGGER, "editor.js", "keeping.js", "playground.js"
# Hides its own output, and the next one unless a widget is drawn there.
_NO_COMPLAINT = (
    '<style class="nx-before">.jp-OutputArea-child:has(.nx-before),'
    ".jp-OutputArea-child:has(.nx-before) + :not(:has(.nx-widget)) { display: none }</style>"
)


class Playground(AnyWidget):
    """`pattern`, `examples`, `flavor`, `rule`, `method` and `timeout` follow the page, and may be set."""

    _esm = markup.joined(*_SCRIPTS) + "\nexport default { render: renderPlayground };\n"
    _css = markup.asset("views.css") + markup.asset("widgets.css")
    pattern = traitlets.Unicode()  # `_source`, with the flags written into it
    examples: Any = traitlets.Any().tag(sync=True)
    flavor = traitlets.Unicode().tag(sync=True)
    rule = traitlets.Unicode().tag(sync=True)
    method = traitlets.Unicode().tag(sync=True)
    timeout = traitlets.Float().tag(sync=True)
    # From the page.
    _source = traitlets.Unicode().tag(sync=True)
    _opened: Any = traitlets.List().tag(sync=True)  # nothing, or an example's index and "tree" or "debugger"
    _watched = traitlets.Bool().tag(sync=True)
    _code = traitlets.Unicode().tag(sync=True)  # that makes this playground again, if it has edits that are not kept
    _saves = traitlets.Int().tag(sync=True)  # how many were asked for
    # To the page.
    _choices: Any = traitlets.Dict().tag(sync=True)
    _report: Any = traitlets.Dict().tag(sync=True)
    _findings: Any = traitlets.Dict().tag(sync=True)
    _panel: Any = traitlets.Dict().tag(sync=True)
    _files: Any = traitlets.Dict().tag(sync=True)

    def __init__(self, judge: Judge, prefix: Prefix, draft: "Draft | None", **state: Any) -> None:
        self._judge, self._prefix, self._draft, self._trouble = judge, prefix, draft, ""
        self._linting: Linting | None = None
        self._static: Any = None
        choices = {**judge.choices(), "id": uuid4().hex, "files": draft and draft.names, "flavor": state["flavor"]}
        super().__init__(_choices=choices, pattern=state["_source"], **state)
        self._drafted, self._judged = self.rule, self._settings()
        self._evaluate()
        self.observe(self._follow, [*_SETTINGS, "pattern"])
        self.observe(self._fill_panel, "_opened")
        self.observe(self._lint, "_watched")
        self.observe(self._refresh_static, "_code")
        self.observe(self._save_if_asked, "_saves")

    @traitlets.validate("pattern", *CHECKS)
    def _checked(self, proposal: Any) -> Any:
        name, value = proposal.trait.name, proposal.value
        return self._prefix.added(value) if name == "pattern" else CHECKS[name](value, self._judge.flavors)

    def _settings(self) -> Settings:
        return Settings(*(getattr(self, name) for name in _SETTINGS))

    def _follow(self, change: Any) -> None:
        if change.name == "pattern" and self.pattern != self._prefix.added(self._source):
            self._source = self._prefix.removed(self.pattern, like=self._source)
        self.pattern = self._source
        if self._settings() != self._judged:  # one message from the page may change several
            self._evaluate()

    def _evaluate(self) -> None:
        """The verdicts are sent before anything that takes longer."""
        if self._draft and self._update_draft(self._draft):
            return
        self._judged = self._settings()
        cases = self._draft.cases(self.rule) if self._draft else []
        self._lint(None)
        for explained in False, True:
            self._report = self._judge.report(self._judged, cases, explained)
        self._fill_panel()
        self._lint()
        self._refresh_static()

    def _update_draft(self, draft: "Draft") -> bool:
        """Each rule has its own examples. Gives whether those of another rule were taken up, and so judged."""
        try:
            self._trouble = ""
            draft.update(self._drafted, self.examples)
        except ValueError as error:
            self._trouble = str(error)
        self._tell_files(self._trouble)
        if self._drafted == self.rule:
            return False
        self._drafted, self._opened = self.rule, []
        self.examples = [(case.text, case.valid) for case in draft.cases(self.rule)]
        return self._judged == self._settings()

    def _tell_files(self, trouble: str) -> None:
        assert self._draft
        saved, globs = self._draft.is_saved(self._source), len(self._draft.cases(self.rule, files=True))
        self._files = {"saved": saved and not trouble, "trouble": trouble, "globs": globs, "saves": self._saves}

    def save(self) -> None:
        """Write the grammar and its tests to the files that they were read from."""
        if not self._draft:
            raise ValueError('this playground has no file: open one with playground("NAME.re")')
        self._draft.update(self._drafted, self.examples)
        self._draft.save(self._source)
        self._tell_files("")
        self._refresh_static()

    def _save_if_asked(self, _: object) -> None:
        try:
            self.save()
        except (OSError, ValueError) as error:
            self._tell_files(f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else str(error))

    def _lint(self, wanted: object = True) -> None:
        """Stops the lint of an earlier pattern, and if it is `wanted` starts that of the present one."""
        asked = self._source, self.flavor, self.rule
        if self._linting and self._linted != asked:
            self._linting.stop()
            self._linting = None
        if wanted and self._watched and not self._linting and (pattern := self._judge.current):
            self._linted: tuple[str, str, str] = asked
            self._linting = Linting(pattern, lambda found: setattr(self, "_findings", {**found, "of": asked}))

    def _fill_panel(self, _: object = None) -> None:
        match self._opened:
            case [int(number), kind] if 0 <= number < len(self.examples) and self._judged == self._settings():
                example = self.examples[number][0]
                panel = self._judge.panel(example, kind, self.method, self.timeout)
                self._panel = {"opened": self._opened, "of": self._report["of"], "text": example, **panel}
            case _:
                self._panel = {}

    def _bundle(self) -> dict[str, str]:
        code = "" if self._files.get("saved") else self._code
        html = self._judge.summary_html(self._source, self._report, code)
        return {"text/html": f'<div class="nx-{self._choices["id"]}">{html}</div>', "text/plain": repr(self)}

    def _refresh_static(self, _: object = None) -> None:
        """So a notebook that is saved holds the edits."""
        if self._static:
            self._static.update(self._bundle(), raw=True)

    def _ipython_display_(self) -> None:
        """JupyterLab prefers a widget to HTML even when its kernel is gone. So the static view is an output of its own,
        which the widget hides. Its styles are a third, since each change of styles makes a browser redo the page."""
        from IPython.display import DisplayHandle, display

        self._static = self._static or DisplayHandle()  # type: ignore[no-untyped-call]
        self._static.display(self._bundle(), raw=True)
        data, metadata = super()._repr_mimebundle_() or ({}, {})
        display({"text/html": _NO_COMPLAINT + markup.styles()}, raw=True)  # type: ignore[no-untyped-call]
        display(data, metadata=metadata, raw=True)  # type: ignore[no-untyped-call]

    def _repr_mimebundle_(self, **options: Any) -> Any:
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        return {**data, "text/html": markup.styles() + self._bundle()["text/html"]}, metadata

    def __repr__(self) -> str:
        return f"<nestex playground: {self._report['summary']}>"
