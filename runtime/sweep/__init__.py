"""The sweep: a proof, made during a run, that choices cannot succeed.

The continuations that backtracking would try one after another move over the text side by side. Equal ones become one,
and those that enter a rule at one place share its frame. The sweep yields no match. It says that all of them die; or
it gives the machine a *guide*, which tells at each fork whether the first option is going to fail.

    schedule    when backtracking has cost enough, and how much the sweep may then spend
    rescue      the sweeps of one search, and the machine's guided run
    following   the sweep of a text that comes in parts
    host        what the next two ask of Python
    mover       moves the continuations over the text, and may log their ways
    paths       reads the first way off that log, as a guide
    records     the data of those two, which also run natively: see `native/kernel.py`
    automaton   sets of continuations as states, and where each goes; made when first needed
    points      what one continuation does at one position
    facts       what is known of the program beforehand
    lowering    the form of the program that all these read
"""
