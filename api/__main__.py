"""`python -m nestex` is the `nestex` command."""

from nestex.cli import main

if __name__ == "__main__":
    main(prog_name="nestex")
