"""The rescue environments in batches."""

from dispatch_gym.core.vector import LoopVectorEnv
from dispatch_gym.rescue import environments


class SchedulingVectorEnv(LoopVectorEnv):
    """A batch of `RescueScheduling-v0`."""

    single_type = environments.SchedulingEnv


class CollaborationVectorEnv(LoopVectorEnv):
    """A batch of `RescueCollaboration-v0`."""

    single_type = environments.CollaborationEnv


class SchedulingV1VectorEnv(LoopVectorEnv):
    """A batch of `RescueScheduling-v1`."""

    single_type = environments.SchedulingV1Env


class CollaborationV1VectorEnv(LoopVectorEnv):
    """A batch of `RescueCollaboration-v1`."""

    single_type = environments.CollaborationV1Env
