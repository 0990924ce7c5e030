"""The rescue environments in batches."""

from dispatch_gym.core.vector import LoopVectorEnv
from dispatch_gym.rescue import environments


class SchedulingVectorEnv(LoopVectorEnv):
    single_type = environments.SchedulingEnv


class CollaborationVectorEnv(LoopVectorEnv):
    single_type = environments.CollaborationEnv
