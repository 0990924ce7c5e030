"""The paper's experiments. The same as `dispatch-gym reproduce wilson2013_health`."""

import sys

from dispatch_gym.cli import main

if __name__ == "__main__":
    sys.exit(main(["reproduce", "wilson2013_health", *sys.argv[1:]]))
