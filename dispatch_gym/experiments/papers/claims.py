"""A paper's claims beside what we measure, judged by one stated rule."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.io import export

AGREES, IN_DIRECTION, DIFFERS = "agrees", "agrees in direction", "differs"
CLOSE = 0.15  # a figure agrees if it is within this share of the paper's


class Claim(NamedTuple):
    """A statement of a paper, with its figure and ours. The fields are the keys in `--json`."""

    claim: str
    paper: str
    measured: str
    verdict: str


def of_size(claim: str, paper: float, ours: float, measured: str, unit: str = "%") -> Claim:
    """Judge a figure: it agrees within 15% of the paper's, and in direction if the sign does."""
    verdict = IN_DIRECTION if ours * paper > 0 else DIFFERS
    close = abs(ours - paper) <= CLOSE * abs(paper)
    return Claim(claim, f"{paper:g}{unit}", measured, AGREES if close else verdict)


def of_effect(claim: str, paper: float, ours: Estimate, unit: str = "") -> Claim:
    """Judge an effect as `of_size` does, but it differs if its interval includes zero."""
    found = of_size(claim, paper, ours.mean, ours.text(1, unit=unit), unit)
    return found._replace(verdict=DIFFERS) if ours.low <= 0 <= ours.high else found


def of_cases(claim: str, holds: Iterable[object], cases: str, paper: str = "all") -> Claim:
    """Judge a general statement: it agrees if it holds in every case, and in direction if most."""
    outcomes = list(map(bool, holds))
    count = sum(outcomes)
    verdict = AGREES if all(outcomes) else IN_DIRECTION if 2 * count > len(outcomes) else DIFFERS
    return Claim(claim, paper, f"{count} of {len(outcomes)} {cases}", verdict)


def as_markdown(claims: list[Claim]) -> str:
    """Write the claims as a Markdown table."""
    return export.markdown([("Claim", "Paper", "Measured", "Verdict"), *claims])


def as_text(claims: list[Claim]) -> str:
    """Write the claims as a table for a terminal, under a sentence that counts the verdicts."""
    verdicts = Counter(claim.verdict for claim in claims)
    sentence = (
        f"Of the paper's {export.counted(len(claims), 'claim')}, our results agree with "
        f"{verdicts[AGREES]}, agree only in direction with {verdicts[IN_DIRECTION]}, and differ "
        f"from {verdicts[DIFFERS]}."
    )
    return export.finding(sentence, [("claim", "paper", "measured", "verdict"), *claims], 4)
