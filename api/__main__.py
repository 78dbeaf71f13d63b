"""`python -m scfgc` is the `scfgc` command."""

from scfgc.cli import main

if __name__ == "__main__":
    main()
