"""`python -m prepcirq` is the `prepcirq` command."""

import sys

from prepcirq.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
