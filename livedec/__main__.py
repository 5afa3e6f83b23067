"""`python -m livedec`."""

import sys

from livedec.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
