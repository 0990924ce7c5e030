"""The learning algorithms. Q-learning and PPO need torch."""
