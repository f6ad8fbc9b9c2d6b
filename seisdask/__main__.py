"""`python -m seisdask` is the `seisdask` command."""

from seisdask.cli import main

if __name__ == "__main__":
    main()
