"""The environments as other people's algorithms want them."""

from dispatch_gym.wrappers.learning import for_learning
from dispatch_gym.wrappers.policy import as_policy

__all__ = ["as_policy", "for_learning"]
