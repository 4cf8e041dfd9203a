"""What cannot be carried from one engine to another, whatever its spelling."""

from nestex.grammar import syntax as s
from nestex.grammar.traits import Lookbehind, Verbs
from nestex.tools.translate.respell.job import Job
from nestex.translator import graph as g
from nestex.translator.graph import Expr, descend


def check(job: Job) -> None:
    _check_recursion(job)
    made_atomic = job.target.self_reference_is_atomic and not job.source.self_reference_is_atomic
    for expr in job.nodes:
        if isinstance(expr, g.Balance):
            job.refuse("a balancing group", expr.span, "recursion can often do the job")
        elif isinstance(expr, g.Capture) and expr.group in job.read and made_atomic:
            for inner in descend(expr):
                if isinstance(inner, g.Backref) and expr.group in inner.groups:
                    job.refuse("a reference to the group around it without making that group atomic", inner.span)
        elif isinstance(expr, g.Look):
            _check_look(job, expr)
    _check_verbs(job)


def _check_recursion(job: Job) -> None:
    graph, source, analysis = job.graph, job.source, job.analysis
    for call in (expr for expr in job.nodes if isinstance(expr, g.Call)):
        if call.group == 0 and graph.rules[0].body is not graph.start:
            job.refuse(f"this call, which in {source.name} tries only the first option of the pattern", call.span)
    if source.left_recursion is not job.target.left_recursion:
        for group in sorted(analysis.left_recursive & analysis.used):
            call = next(c for c in analysis.left_calls(graph.rules[group].body) if c.group in analysis.left_recursive)
            why = f"in {source.name} {source.left_recursion.value}; in {job.target.name} it ends otherwise"
            job.refuse(f"this left recursion: {why}", call.span, "match something before the call")


def _check_look(job: Job, look: g.Look) -> None:
    if not look.atomic and not job.has("OPEN_NON_ATOMIC_LOOK"):
        job.refuse("a lookaround that is not atomic", look.span)
    source, target = job.source.lookbehind, job.target.lookbehind
    if not look.behind or source is target:
        return
    varies = job.analysis.shortest(look.body) != job.analysis.longest(look.body)
    turns = Lookbehind.BACKWARDS in (source, target)
    for expr in job.analysis.reached(look.body) if varies or turns else ():
        captures = isinstance(expr, g.Capture) and expr.group in job.read
        commits = isinstance(expr, g.Atomic) or (isinstance(expr, g.Call) and expr.atomic)
        if captures or (varies and commits) or (turns and isinstance(expr, g.Conditional | g.Verb)):
            job.refuse(f"this lookbehind, which {job.source.name} searches in another order", look.span)


def _check_verbs(job: Job) -> None:
    """Between families, only the verbs whose effect depends neither on an engine's shortcuts nor on what is around."""
    if job.source is job.target:
        return
    same_family = job.source.verbs is job.target.verbs is Verbs.LOCAL
    portable = () if Verbs.ENCLOSED in (job.source.verbs, job.target.verbs) else ("ACCEPT", "MARK", "PRUNE")
    for verb in (node for node in job.syntax if isinstance(node, s.Verb) and node.name != "FAIL"):
        if not job.has("VERB") or verb.name not in job.target.verb_names:
            job.refuse(f"the verb (*{verb.name})", verb.span)
        if verb.name == "COMMIT" or not (same_family or verb.name in portable or _skips_and_fails(job, verb)):
            job.refuse(f"this (*{verb.name}), whose effect depends on the engine's own shortcuts", verb.span)
    for keep in _verbs_inside(job, g.Look):
        if keep.action is g.Action.KEEP:
            job.refuse("\\K inside a lookaround", keep.span)
    for expr in _verbs_inside(job, g.Look, g.Call, *(() if same_family else (g.Atomic, g.Repeat))):
        if expr.action is not g.Action.KEEP:
            job.refuse("this verb: engines differ on how far it acts from inside a call or a group", expr.span)


def _verbs_inside(job: Job, *kinds: type[Expr]) -> list[g.Verb]:
    inside = job.analysis.reached(*(expr for expr in job.nodes if isinstance(expr, kinds)))
    return [expr for expr in inside if isinstance(expr, g.Verb)]


def _skips_and_fails(job: Job, verb: s.Verb) -> bool:
    """The idiom `…(*SKIP)(*FAIL)|…`."""
    for option in job.regex.body.options[:-1]:
        if option.items[-2:-1] == (verb,) and verb.name == "SKIP" and not verb.argument:
            last = option.items[-1]
            return job.written(last) in ("(*FAIL)", "(*F)", "(?!)")
    return False
