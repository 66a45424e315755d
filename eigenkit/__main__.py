"""`python -m eigenkit`, which is the `eigenkit` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
