"""`python -m cgc` is the command `cgc`."""

import sys

from cgc._cli import main

if __name__ == "__main__":
    sys.exit(main())
