"""Two Lagrangian relaxations, each of which bounds the harm of any plan from below."""
