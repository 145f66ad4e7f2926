#!/usr/bin/env python3
"""The same as the `labcal` command, from a checkout."""

import sys

from labcal.cli import main

if __name__ == "__main__":
    sys.exit(main())
