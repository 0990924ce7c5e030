"""Each incident's severity: from a number, a word, a colour or a rank."""

import re

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io.tables import words
from dispatch_gym.rescue.tables.columns import RoleTable

SEVERITY_WORDS = {
    "low": 1,
    "guarded": 2,
    "elevated": 3,
    "medium": 3,
    "high": 4,
    "severe": 5,
    "critical": 5,
}
# Words of other scales. Their numbers are our choice, so the user is told of them.
TRIAGE_WORDS = {
    **dict.fromkeys(["very low", "lowest"], 0.5),
    **dict.fromkeys(["green", "minor", "minimal", "non urgent", "not urgent", "routine"], 1),
    **dict.fromkeys(["standard", "normal", "less urgent", "semi urgent"], 2),
    **dict.fromkeys(["yellow", "amber", "delayed", "moderate", "med"], 3),
    **dict.fromkeys(["orange", "urgent", "serious"], 3.5),
    **dict.fromkeys(["very urgent", "emergent"], 3.75),
    **dict.fromkeys(["red", "immediate", "major", "emergency"], 4),
    **dict.fromkeys(["purple", "very high", "highest", "extreme", "life threatening"], 5),
}
USUAL_RANKS = 5  # so that rank 1 has the same severity whichever other ranks are in the table

_RANK = re.compile(r"(?:p|t|c|cat|category|prio|priority) ?(\d\d?)")
_ORNAMENTS = re.compile(r"\b([ptc]?\d|code|priority|severity)\b")  # as in "P1 - Red"


def read_severities(table: RoleTable) -> Array:
    """Each row's severity. `P1`, or a 1 in a column of priorities, is the most urgent rank."""
    role = "priority" if table.has("priority") and not table.has("severity") else "severity"
    cells = table.cells(role)
    terms = [" ".join(_ORNAMENTS.sub("", words(cell)).split()) for cell in cells]
    scale: dict[str, float] = {**SEVERITY_WORDS, **TRIAGE_WORDS}
    if "yellow" in terms:
        scale["amber"] = scale["orange"]
    codes = [_RANK.fullmatch(words(cell)) for cell in cells]
    texts = [code[1] if code else cell for code, cell in zip(codes, cells, strict=True)]
    values = table.numbers(role, texts)
    is_number = np.isfinite(values) & (values >= 0)
    is_rank = is_number & ((role == "priority") | np.array(list(map(bool, codes))))
    if is_rank.any():
        values[is_rank] = max(values[is_rank].max(), USUAL_RANKS) + 1 - values[is_rank]
    is_word = np.array([term in scale for term in terms])
    values[is_word] = [scale[term] for term in terms if term in scale]
    wanted = "a number of at least 0, or a word such as low, medium, high, green, yellow or red"
    table.check(role, is_number | is_word, wanted)

    chosen = np.flatnonzero(is_rank | np.array([term in TRIAGE_WORDS for term in terms]))
    if len(chosen):
        readings = {cells[row].casefold(): values[row] for row in chosen}
        ordered = sorted(readings, key=readings.__getitem__, reverse=True)[:10]
        direction = "with 1 as the MOST urgent, " if is_rank.any() else ""
        pairs = ", ".join(f"{cell} = {readings[cell]:g}" for cell in ordered)
        table.note(
            f"{table.title(role)!r} is read {direction}as these severities: {pairs}. "
            "To weigh them otherwise, give numbers in a column severity, where more is worse."
        )
    return values
