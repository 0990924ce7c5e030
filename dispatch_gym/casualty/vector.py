"""The mass-casualty environment in batches."""

from dispatch_gym.casualty import environments
from dispatch_gym.core.vector import LoopVectorEnv


class CasualtyVectorEnv(LoopVectorEnv):
    """A batch of `MassCasualty-v0`."""

    single_type = environments.CasualtyEnv
