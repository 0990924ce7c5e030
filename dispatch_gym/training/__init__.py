"""Training runs: checkpoints, the learning curve, the score card and explanations."""
