"""Methods that find a plan, and a lower bound on any plan's harm."""
