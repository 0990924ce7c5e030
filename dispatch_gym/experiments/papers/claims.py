"""A paper's claims beside what we measure, judged by one stated rule."""

from collections.abc import Iterable
from typing import NamedTuple

from dispatch_gym.evaluation.statistics import Estimate
from dispatch_gym.io import export

AGREES, IN_DIRECTION, DIFFERS = "agrees", "agrees in direction", "differs"
CLOSE = 0.15


class Claim(NamedTuple):
    claim: str
    paper: str
    measured: str
    verdict: str


def of_size(claim: str, paper: float, ours: float, measured: str, unit: str = "%") -> Claim:
    """Agrees within 15% of the paper's figure; agrees in direction if the sign is the same."""
    verdict = IN_DIRECTION if ours * paper > 0 else DIFFERS
    close = abs(ours - paper) <= CLOSE * abs(paper)
    return Claim(claim, f"{paper:g}{unit}", measured, AGREES if close else verdict)


def of_effect(claim: str, paper: float, ours: Estimate, unit: str = "") -> Claim:
    """The same, but an effect whose interval includes zero differs."""
    found = of_size(claim, paper, ours.mean, ours.text(1, unit=unit), unit)
    return found._replace(verdict=DIFFERS) if ours.low <= 0 <= ours.high else found


def of_cases(claim: str, holds: Iterable[object], cases: str, paper: str = "all") -> Claim:
    """Agrees if it holds in every case; agrees in direction if in most."""
    outcomes = list(map(bool, holds))
    count = sum(outcomes)
    verdict = AGREES if all(outcomes) else IN_DIRECTION if 2 * count > len(outcomes) else DIFFERS
    return Claim(claim, paper, f"{count} of {len(outcomes)} {cases}", verdict)


def as_markdown(claims: list[Claim]) -> str:
    return export.markdown([("Claim", "Paper", "Measured", "Verdict"), *claims])


def as_text(claims: list[Claim]) -> str:
    lines = "{0.claim}\n    paper: {0.paper}\n    here:  {0.measured}\n    {0.verdict}\n"
    return "\n".join(map(lines.format, claims))
