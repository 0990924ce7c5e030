"""The city environments in batches."""

from dispatch_gym.ambulance.vector import AmbulanceVectorEnv
from dispatch_gym.city import environments


class CityVectorEnv(AmbulanceVectorEnv):
    single_type = environments.CityEnv


class RedeployVectorEnv(AmbulanceVectorEnv):
    single_type = environments.RedeployEnv


class CityV1VectorEnv(AmbulanceVectorEnv):
    single_type = environments.CityV1Env


class RedeployV1VectorEnv(AmbulanceVectorEnv):
    single_type = environments.RedeployV1Env
