"""The sweep: a proof, made during a run, that choices or starts cannot succeed.

The continuations that backtracking would try one after another move over the text side by side, a character at a time,
and equal ones become one. The sweep yields no match. It says which continuations die, and how far they got; the machine
forgets those and goes on. Whatever the sweep cannot follow counts as alive, so it is never wrong, only no help.

    schedule    when backtracking has cost enough, and how much the sweep may then spend
    rescue      a search that forgets starts and choices
    mover       moves sets of continuations over the text
    points      what one continuation does before a character
    stacks      sets of call stacks
    reading     the machine's choices as continuations
    lowering    the form of the program that all these read
"""
