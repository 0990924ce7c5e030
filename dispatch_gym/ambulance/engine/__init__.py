"""The event loops, and the simulator that runs them from Python."""
