"""`python -m fem_resacc` is the `fem-resacc` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
