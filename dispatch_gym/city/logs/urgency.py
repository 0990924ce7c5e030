"""What the wording of priority labels says of their order."""

import re

from dispatch_gym.io import numbers
from dispatch_gym.io.tables import words

# Each scale has its levels from the most urgent down.
_SCALES = (
    (
        "purple|violet",
        "red|rot|rood|rouge|rojo|rosso|vermelho|röd|rød",
        "orange|amber|oranje|naranja|arancione|laranja",
        "yellow|gelb|geel|jaune|amarillo|giallo|amarelo|gul",
        "green|grün|groen|vert|verde|grön|grønn?",
        "blue|blau|blauw|bleu|azul|blu|blå",
        "white|weiss|wit|blanc|blanco|bianco|branco",
    ),
    ("echo", "delta", "charlie", "bravo", "alpha", "omega"),  # Medical Priority Dispatch System
    (
        "critical|immediate|life threatening|resuscitation|highest|very high|extreme",
        "emergency|emergent|potentially life threatening|very urgent|severe|hot",
        "high|serious|major|hoch|hoog|haute|alta",
        "urgent",
        "medium|moderate|semi urgent|delayed|mittel|middel|moyenne|media",
        "normal|standard|less urgent",
        "low|minor|non ?(urgent|emergency|emergent|life threatening)|cold|niedrig|laag|basse|baja",
        "routine|lowest|very low|scheduled|planned",
    ),
)
_FILLER = re.compile(r"\b(priority|code|level|category|cat|acuity|severity|triage)\b")
_NO_PRIORITY = "unknown|other|unspecified|undefined|unassigned|not (known|set|recorded|triaged)"
_NUMBERED = re.compile(r"(\D*)(\d+(?:[.,]\d+)?)\D*")


def by_meaning(labels: list[str]) -> list[str] | None:
    """The labels, the most urgent first, if all are of one known scale, as Red 1 and Amber are."""
    plain = {label: " ".join(_FILLER.sub("", words(label)).split()) for label in labels}
    for scale in _SCALES:
        levels = {}
        for label, text in plain.items():
            for level, pattern in enumerate((*scale, _NO_PRIORITY)):
                if re.fullmatch(rf"(\w )?({pattern}) ?\d?", text):
                    levels[label] = level, text
        if len(levels) == len(labels):
            return sorted(labels, key=levels.__getitem__)
    return None


def by_number(labels: list[str]) -> list[str] | None:
    """The labels from the lowest number up, if all are numbered alike, as P1 and P2 are."""
    if all(map(numbers.is_number, labels)):
        return sorted(labels, key=numbers.parse)
    matches = [match for match in map(_NUMBERED.fullmatch, labels) if match]
    values = {match.string: numbers.parse(match[2]) for match in matches}
    if len(set(values.values())) < len(labels) or len({m[1].casefold() for m in matches}) > 1:
        return None
    return sorted(labels, key=values.__getitem__)
