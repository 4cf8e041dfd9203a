"""The anywidgets. Importing this module needs the `widgets` extra."""

from typing import Any

import traitlets
from anywidget import AnyWidget

from nestex.explore.markup import ROOT_CLASSES, asset
from nestex.explore.verdicts import Judge

_STYLES = asset("views.css") + asset("widgets.css")
_SETTINGS = ["pattern", "examples", "flavor", "rule", "method", "timeout"]


def _module(render: str, *scripts: str) -> str:
    """A widget is one module, and fetches nothing, so its scripts are joined."""
    joined = "\n".join(map(asset, ("dom.js", "recording.js", "subject.js", "debugger.js", *scripts)))
    return f'const ROOT_CLASSES = "{ROOT_CLASSES}";\n{joined}\nexport default {{ render: {render} }};\n'


class Debugger(AnyWidget):
    """Steps in the browser alone, so it answers while the kernel is busy."""

    _esm = _module("renderDebugger")
    _css = _STYLES
    data = traitlets.Dict().tag(sync=True)

    def __repr__(self) -> str:
        return "<nestex debugger>"


class Playground(AnyWidget):
    """`pattern`, `examples`, `flavor`, `rule`, `method` and `timeout` follow the page, and may be set."""

    _esm = _module("renderPlayground", "editor.js", "playground.js")
    _css = _STYLES
    pattern = traitlets.Unicode().tag(sync=True)
    examples: Any = traitlets.List().tag(sync=True)
    flavor = traitlets.Unicode().tag(sync=True)
    rule = traitlets.Unicode().tag(sync=True)
    method = traitlets.Unicode().tag(sync=True)
    timeout = traitlets.Float().tag(sync=True)
    _choices: Any = traitlets.Dict().tag(sync=True)
    _report: Any = traitlets.Dict().tag(sync=True)
    _findings: Any = traitlets.Dict().tag(sync=True)
    _opened: Any = traitlets.List().tag(sync=True)  # nothing, or an example's index and "tree" or "debugger"
    _panel: Any = traitlets.Dict().tag(sync=True)

    def __init__(self, judge: Judge, **state: Any) -> None:
        self._judge = judge
        super().__init__(_choices=judge.choices(), **state)
        self._evaluate()
        self.observe(self._evaluate, _SETTINGS)
        self.observe(self._fill_panel, "_opened")

    def _evaluate(self, _: object = None) -> None:
        """The verdicts are sent first, for lint may take a moment."""
        self._report = self._judge.report(*(getattr(self, name) for name in _SETTINGS))
        self._fill_panel()
        self._findings = self._judge.findings()

    def _fill_panel(self, _: object = None) -> None:
        match self._opened:
            case [int(number), kind] if 0 <= number < len(self.examples):
                panel = self._judge.panel(self.examples[number][0], kind, self.method, self.timeout)
                self._panel = {"opened": self._opened, **panel}
            case _:
                self._panel = {}

    def _repr_mimebundle_(self, **options: Any) -> Any:
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        return {**data, "text/html": self._judge.summary_html(self.pattern, self._report)}, metadata

    def __repr__(self) -> str:
        return f"<nestex playground: {self._report['summary']}>"
