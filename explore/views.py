"""The views that `_repr_html_` returns: HTML and SVG of bounded size, for any theme. A script only adds to one."""

from nestex.explore.error_view import error_html, errors_html
from nestex.explore.pattern_view import graph_html, pattern_html
from nestex.explore.report_view import comparison_html, findings_html
from nestex.explore.tree_view import match_html, node_html

__all__ = [
    "comparison_html",
    "error_html",
    "errors_html",
    "findings_html",
    "graph_html",
    "match_html",
    "node_html",
    "pattern_html",
]
