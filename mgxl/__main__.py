"""`python -m mgxl`."""

import sys

from mgxl.cli import main

if __name__ == "__main__":
    sys.exit(main())
