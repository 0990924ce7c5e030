"""A mean with its 95% interval."""

import math
from typing import NamedTuple


class Estimate(NamedTuple):
    """A mean and its 95% interval. The bounds are NaN where one episode gives no interval."""

    mean: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Estimate":
        """The same in another unit. The factor must be positive."""
        return Estimate(*(value * factor for value in self))

    def text(self, digits: int, sign: str = "+", unit: str = "") -> str:
        """Such as "-5.7% [-6.2, -5.3]". With `sign=""`, positive numbers get no plus."""
        if math.isnan(self.mean):
            return "n/a"
        mean, low, high = (f"{value:{sign}.{digits}f}" for value in self)
        return f"{mean}{unit}" if math.isnan(self.low) else f"{mean}{unit} [{low}, {high}]"
