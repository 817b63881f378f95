"""``python -m npradar``."""

import sys

from npradar.cli import main

if __name__ == "__main__":
    sys.exit(main())
