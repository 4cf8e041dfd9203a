"""The side of `re` and of RE2 in the protocol of run.py: driver.py MODULE."""

import json
import signal
import sys
import warnings
from importlib import import_module

SECONDS = 2  # of work, so that a busy machine changes nothing
engine = import_module(sys.argv[1])
warnings.simplefilter("error")  # `re` warns of syntax whose meaning is going to change


def give_up(*_):
    raise TimeoutError


def answer(pattern, subject):
    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
    try:
        matches = list(engine.compile(pattern).finditer(subject))
    except Exception as error:
        return repr(error)[:80]
    return [[None if m.start(n) < 0 else m.span(n) for n in range(m.re.groups + 1)] for m in matches]


for line in sys.stdin:
    pattern, *subjects = (bytes.fromhex(part).decode() for part in line.rstrip("\n").split("\t"))
    for subject in subjects:
        print(json.dumps(answer(pattern, subject)))
