"""The candidate actions and features from which a learned agent chooses."""
