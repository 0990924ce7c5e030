"""The paper's experiments. The same as `dispatch-gym reproduce wilson2014_routing`."""

import sys

from dispatch_gym.cli import main

if __name__ == "__main__":
    sys.exit(main(["reproduce", "wilson2014_routing", *sys.argv[1:]]))
