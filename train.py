"""Train an agent and compare it with the papers' rules. The same as `dispatch-gym train`."""

import sys

from dispatch_gym.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
