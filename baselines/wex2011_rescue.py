"""The paper's experiments. The same as `dispatch-gym reproduce wex2011_rescue`."""

import sys

from dispatch_gym.cli import main

if __name__ == "__main__":
    sys.exit(main(["reproduce", "wex2011_rescue", *sys.argv[1:]]))
