"""`python -m cbf_acc` is `cbf-acc`."""

import sys

from cbf_acc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
