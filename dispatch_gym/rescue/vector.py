"""The rescue environments in batches."""

from dispatch_gym.core.vector import LoopVectorEnv
from dispatch_gym.rescue import environments


class SchedulingVectorEnv(LoopVectorEnv):
    """A batch of `RescueScheduling-v0`."""

    single_type = environments.SchedulingEnv


class CollaborationVectorEnv(LoopVectorEnv):
    """A batch of `RescueCollaboration-v0`."""

    single_type = environments.CollaborationEnv
