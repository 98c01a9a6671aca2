import sys

from mzd.cli import main

sys.exit(main())
