"""`python -m planarjit` is the `planarjit` command."""

from planarjit.cli import main

if __name__ == "__main__":
    main()
