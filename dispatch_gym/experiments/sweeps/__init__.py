"""Many evaluations and training runs, saved as they finish, on this machine or a Ray cluster."""
