"""The report: one HTML page with the answer, the differences, and what the problem illustrates."""

import base64
import hashlib
import io
import math
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from dispatch_gym.core.illustrations import Distribution, Illustration, Replay, Schedules
from dispatch_gym.core.paired_results import PairedResults
from dispatch_gym.io.pages import templates_in
from dispatch_gym.io.saved import RESULT_FORMAT
from dispatch_gym.plots import distributions, gantt

MAX_ILLUSTRATED_POLICIES = 4
PICTURE_DPI = 160
PIXELS_PER_INCH = 105  # of a picture on the page
_FOLDER = Path(__file__).parent


class ReplayParts(NamedTuple):
    """What a page needs to show an animated replay."""

    html: Markup
    style: Markup
    digest: str  # of its script, for the page's content security policy


class _Picture(NamedTuple):
    png_base64: str
    width: int  # in CSS pixels


class _Difference(NamedTuple):
    """A policy's line in the list of differences. A position is None if nothing is drawn there."""

    label: str
    amount: str
    note: str
    verdict: str  # "better", "worse" or "unclear"
    # Positions, in percent of the chart's width.
    zero: float | None
    mean: float | None
    low: float | None
    high: float | None
    is_off_scale: bool


def render(result: PairedResults, answer: str, featured: str | None = None) -> str:
    """Return the page, which holds all that it needs and asks nothing of the network.

    Args:
        result: The comparison to show.
        answer: The sentence that heads the page.
        featured: The label to show beside the reference; by default the best of the others.
    """
    illustrations = _illustrations(result, featured)
    return _template("page.html").render(
        result=result,
        answer=answer,
        format=RESULT_FORMAT,
        differences=_differences(result),
        distributions=[
            (one.heading, _distribution_picture(one))
            for one in illustrations
            if isinstance(one, Distribution)
        ],
        schedules=[
            (label, _picture(gantt.draw(chart)))
            for one in illustrations
            if isinstance(one, Schedules)
            for label, chart in one.charts.items()
        ],
        replay=next((replay_parts(one) for one in illustrations if isinstance(one, Replay)), None),
        style=(_FOLDER / "page.css").read_text(encoding="utf-8"),
    )


def replay_parts(replay: Replay) -> ReplayParts:
    style, script = ((_FOLDER / f"replay.{end}").read_text("utf-8") for end in ("css", "js"))
    return ReplayParts(
        Markup(_template("replay.html").render(data=replay.data, script=script)),
        Markup(style),
        base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _template(name: str) -> jinja2.Template:
    environment = templates_in(_FOLDER)
    compact: dict[str, Any] = {"separators": (",", ":")}
    environment.policies["json.dumps_kwargs"] = compact
    return environment.get_template(name)


def _illustrations(result: PairedResults, featured: str | None) -> list[Illustration]:
    """Ask the problem for its illustrations. If none is a distribution, add the main metric's."""
    rivals = sorted(
        set(result.labels) - {result.reference},
        key=lambda label: (label != featured, result.mean(label), label),
    )
    labels = [result.reference, *rivals][:MAX_ILLUSTRATED_POLICIES]
    runners = {label: result.runners[label] for label in labels}
    seeds = range(result.seed, result.seed + result.episodes)
    illustrations = list(result.problem.illustrations(runners, seeds))
    if any(isinstance(one, Distribution) for one in illustrations):
        return illustrations
    outcomes = Distribution(
        heading="Outcomes",
        samples={label: result.values(label) for label in labels},
        caption="",
        x_label=result.main_wording.title,
        y_label="Episodes at or below (%)",
    )
    return [outcomes, *illustrations]


def _differences(result: PairedResults) -> list[_Difference]:
    """Lay out every policy's change from the reference on one scale, the best first."""
    changes = {label: result.change(label) for label in sorted(result.labels, key=result.mean)}
    finite = [
        0,
        *(value for change in changes.values() for value in change if math.isfinite(value)),
    ]
    left = min(finite)
    # Beyond a few times the best gain, one poor policy would squeeze the others into a dot.
    right = min(max(finite), max(-4 * left, 10))

    def position(percent: float) -> float | None:
        if not math.isfinite(percent):
            return None
        return round(3 + 94 * (min(percent, right) - left) / (right - left or 1), 2)

    differences = []
    for label, change in changes.items():
        verdict = "better" if change.high < 0 else "worse" if change.low > 0 else "unclear"
        note = f"{change.text(1, unit='%')} {verdict}"
        differences.append(
            _Difference(
                label=label,
                amount=result.main_wording.amount(result.mean(label)),
                note="reference" if label == result.reference else note,
                verdict=verdict,
                zero=position(0),
                mean=position(change.mean),
                low=position(change.low),
                high=position(change.high),
                is_off_scale=change.mean > right,
            )
        )
    return differences


def _distribution_picture(distribution: Distribution) -> _Picture:
    _, samples, caption, x_label, y_label = distribution
    return _picture(distributions.draw(samples, caption, x_label, y_label, width=5))


def _picture(figure: Figure) -> _Picture:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=PICTURE_DPI)
    width = round(figure.get_figwidth() * PIXELS_PER_INCH)
    return _Picture(base64.b64encode(buffer.getvalue()).decode(), width)
