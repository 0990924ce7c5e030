"""A paper's claims again, under other readings of what its text leaves open."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from dispatch_gym.experiments.papers.claims import AGREES, DIFFERS, IN_DIRECTION, Claim
from dispatch_gym.io import export

FOLDER = "readings"


class Reading(NamedTuple):
    """One way to fill a paper's gaps, and what the study finds with it."""

    name: str
    figures: dict[str, str]  # the ones that it bears on most
    claims: list[Claim]


def as_rows(readings: Sequence[Reading]) -> list[dict[str, Any]]:
    """Every claim under every reading."""
    return [{"reading": each.name, **claim._asdict()} for each in readings for claim in each.claims]


def as_markdown(usual: list[Claim], readings: Sequence[Reading]) -> str:
    """Write a table of the readings, and one of the claims whose verdict some reading changes."""
    tables = _figures(readings), _changes(usual, readings)
    return "\n\n".join(map(export.markdown, tables))


def as_text(usual: list[Claim], readings: Sequence[Reading]) -> str:
    """Write the table of readings for a terminal, under a sentence on the verdicts."""
    changed = len(_changes(usual, readings)) - 1
    sentence = (
        f"Of the {export.counted(len(usual), 'claim')}, {len(usual) - changed} get the same "
        f"verdict under all {len(readings)} readings."
    )
    return export.finding(sentence, _figures(readings))


def _figures(readings: Sequence[Reading]) -> list[list[str]]:
    rows = [["Reading", *readings[0].figures, "Agree", "Agree in direction", "Differ"]]
    for reading in readings:
        verdicts = Counter(claim.verdict for claim in reading.claims)
        counts = (str(verdicts[verdict]) for verdict in (AGREES, IN_DIRECTION, DIFFERS))
        rows.append([reading.name, *reading.figures.values(), *counts])
    return rows


def _changes(usual: list[Claim], readings: Sequence[Reading]) -> list[list[str]]:
    rows = [["Claim", "Usual verdict", "Other verdicts"]]
    for index, claim in enumerate(usual):
        others = defaultdict(list)
        for reading in readings:
            if (verdict := reading.claims[index].verdict) != claim.verdict:
                others[verdict].append(reading.name)
        if others:
            parts = (f"{key.capitalize()}: {'; '.join(names)}." for key, names in others.items())
            rows.append([claim.claim, claim.verdict, " ".join(parts)])
    return rows
