"""``python -m sionna_bombe``: the same as the ``sionna-bombe`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
