"""How a metric is named and written for people."""

from typing import NamedTuple


class Metric(NamedTuple):
    """The wording of one key of `env.metrics()`."""

    title: str  # as in a sentence or on an axis: "Mean response"
    heading: str  # short enough for a column: "mean"
    unit: str = ""  # written after a value: "min"
    digits: int = 2
    is_share: bool = False  # a fraction, written as a percentage
    is_shown: bool = True  # in tables; files hold every metric

    @classmethod
    def named(cls, key: str) -> "Metric":
        """The plain wording of a key such as `missed_deadlines`."""
        words = key.replace("_", " ")
        return cls(words.capitalize(), words)

    @property
    def column_heading(self) -> str:
        """The heading with the unit, such as "mean (min)"."""
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    @property
    def noun(self) -> str:
        """The title for the middle of a sentence, such as "mean response"."""
        return self.title[:1].lower() + self.title[1:]

    def cell(self, value: float) -> str:
        """The value for a table, without its unit."""
        return f"{value:.1%}" if self.is_share else f"{value:,.{self.digits}f}"

    def amount(self, value: float) -> str:
        """The value for a sentence, with its unit."""
        return f"{self.cell(value)} {self.unit}".rstrip()
