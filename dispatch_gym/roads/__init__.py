"""Road networks: reading them, shortest routes, and driving times."""

from dispatch_gym.roads.network import Network
from dispatch_gym.roads.readers.detect import read
from dispatch_gym.roads.travel_time import median_minutes

__all__ = ["Network", "median_minutes", "read"]
