"""The paper's experiments. The same as `dispatch-gym reproduce lee2011_preparedness`."""

import sys

from dispatch_gym.cli import main

if __name__ == "__main__":
    sys.exit(main(["reproduce", "lee2011_preparedness", *sys.argv[1:]]))
