#!/usr/bin/env python3
"""Write grammar/parsing/table.txt from grammar/regex.lark. Run it after each change to the grammar."""

from pathlib import Path

from nestex.grammar.parsing import table, tabulate

if __name__ == "__main__":
    Path(table.TABLE).write_text(tabulate.table(table.read(table.GRAMMAR)), encoding="utf-8", newline="\n")
