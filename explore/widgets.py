"""The anywidgets. Importing this module needs the `jupyter` extra."""

from typing import Any

import traitlets
from anywidget import AnyWidget

from nestex.explore.markup import ROOT_CLASSES, asset
from nestex.explore.verdicts import Judge

_STYLES = asset("views.css") + asset("widgets.css")


def _script(name: str) -> str:
    """A widget is one module, so what both share is put in front of each."""
    return f'const ROOT_CLASSES = "{ROOT_CLASSES}";\n{asset("dom.js")}\n{asset(name)}'


class Debugger(AnyWidget):
    """Steps in the browser alone, so it answers while the kernel is busy."""

    _esm = _script("debugger.js")
    _css = _STYLES
    data = traitlets.Dict().tag(sync=True)

    def __repr__(self) -> str:
        return "<nestex debugger>"


class Playground(AnyWidget):
    """`pattern`, `examples`, `flavor`, `rule`, `method` and `timeout` follow the page, and may be set."""

    _esm = _script("playground.js")
    _css = _STYLES
    pattern = traitlets.Unicode().tag(sync=True)
    examples: Any = traitlets.List().tag(sync=True)
    flavor = traitlets.Unicode().tag(sync=True)
    rule = traitlets.Unicode().tag(sync=True)
    method = traitlets.Unicode().tag(sync=True)
    timeout = traitlets.Float().tag(sync=True)
    _choices: Any = traitlets.Dict().tag(sync=True)
    _report: Any = traitlets.Dict().tag(sync=True)

    def __init__(self, judge: Judge, **state: Any) -> None:
        self._judge = judge
        super().__init__(_choices=judge.choices(), **state)
        self._evaluate()
        self.observe(self._evaluate, ["pattern", "examples", "flavor", "rule", "method", "timeout"])

    def _evaluate(self, _: object = None) -> None:
        self._report = self._judge.report(
            self.pattern, self.examples, self.flavor, self.rule, self.method, self.timeout
        )

    def _repr_mimebundle_(self, **options: Any) -> Any:
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        return {**data, "text/html": self._judge.summary_html(self.pattern, self._report)}, metadata

    def __repr__(self) -> str:
        return f"<nestex playground: {self._report['summary']}>"
