"""`python -m pytest_qbench` is the command `qbench`."""

import sys

from pytest_qbench.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
