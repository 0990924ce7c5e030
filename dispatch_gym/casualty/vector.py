"""The mass-casualty environment in batches."""

from dispatch_gym.casualty import environments
from dispatch_gym.core.vector import LoopVectorEnv


class CasualtyVectorEnv(LoopVectorEnv):
    single_type = environments.CasualtyEnv
