"""`python -m eeld`, the same as `eeld`."""

import sys

from eeld.cli import main

if __name__ == "__main__":
    sys.exit(main())
