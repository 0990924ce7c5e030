"""What a report holds, in the order in which it is read."""

from dataclasses import dataclass, field
from typing import NamedTuple

from markupsafe import Markup

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.illustrations import Replay
from dispatch_gym.evaluation.report.page import replay_parts
from dispatch_gym.io.export import Rows
from dispatch_gym.io.saved import RESULT_FORMAT
from dispatch_gym.planning.report import charts, wording
from dispatch_gym.planning.report.city_map import roads_html, style, templates
from dispatch_gym.planning.report.ground import Ground


class Table(NamedTuple):
    title: str
    rows: Rows
    text_columns: int = 1
    note: str = ""


class Figure(NamedTuple):
    """One of the few numbers under the headline."""

    title: str
    today: str
    planned: str = ""


class Option(NamedTuple):
    """A plan, or a group of policies that do not differ."""

    name: str
    notes: list[str]
    late: float
    weekly: Estimate  # the change in late calls
    heading: str = ""  # over those that share it
    is_today: bool = False

    @property
    def verdict(self) -> str:
        return "better" if self.weekly.high < 0 else "worse" if self.weekly.low > 0 else "unclear"

    @property
    def words(self) -> str:
        if self.verdict == "unclear":
            return "today" if self.is_today else "no clear change"
        return f"{wording.more_or_fewer(self.weekly.mean)} a week"


@dataclass
class StandardSection:
    finding: str
    table: Table  # a cell that is a verdict is marked as one
    notes: list[str]
    curve: charts.CurveChart | None = None


class MapSection(NamedTuple):
    title: str
    finding: str
    html: Markup
    areas: Table | None = None  # that change most


class TrustSection(NamedTuple):
    verdict: str  # good, fair or poor
    finding: str
    points: list[str]
    notes: list[str]


@dataclass
class Report:
    title: str  # its kind
    ground: Ground
    headline: str
    summary: list[str]
    figures: list[Figure]
    steps: list[str]  # of the plan that the headline speaks of
    options: list[Option]  # all that were tried, if there are several
    standard: StandardSection
    map: MapSection
    trust: TrustSection
    details: list[Table]
    more_maps: list[MapSection] = field(default_factory=list)
    definitions: list[str] = field(default_factory=list)
    replay: Replay | None = None

    def html(self) -> str:
        """One page that holds all it needs, and asks nothing of the network."""
        return (
            templates()
            .get_template("report.html")
            .render(
                report=self,
                format=RESULT_FORMAT,
                style=Markup(style("map", "parts", "report")),
                roads=roads_html(self.ground),
                bars=charts.bars([option.weekly for option in self.options]),
                replay=replay_parts(self.replay) if self.replay else None,
            )
        )
