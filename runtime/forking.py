"""Nestex imports most of itself on first use, so a fork can find another thread in the middle of an import."""

import importlib
import sys
import threading


def forget_interrupted_imports() -> None:
    """In the child, where that thread is gone: it would wait for such a module for ever, and now imports it anew."""
    locks = getattr(getattr(importlib, "_bootstrap", None), "_module_locks", {})  # there is no public way to these
    for name, reference in list(locks.items()):
        if getattr(reference(), "owner", None) not in (None, threading.get_ident()):
            del locks[name]
            if getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False):
                del sys.modules[name]
