"""`python -m pbrview`, the same as the `pbrview` command."""

import sys

from pbrview.cli import main

sys.exit(main())
