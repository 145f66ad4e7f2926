import sys

from labcal.cli import main

sys.exit(main())
