"""A log's priority labels as classes, in order of urgency."""

from collections import defaultdict

import numpy as np

from dispatch_gym.ambulance.generator.priorities import read_targets
from dispatch_gym.ambulance.types import MAX_PRIORITIES
from dispatch_gym.city.logs import urgency
from dispatch_gym.city.logs.call_log import CallLog
from dispatch_gym.city.logs.names import NameIndex, folded
from dispatch_gym.city.types import Priority, Provenance, Source
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError, one_of

DEFAULT_URGENT_TARGET, DEFAULT_OTHER_TARGET = 10.0, 20.0  # minutes
CLEARLY = 2.0  # standard errors


def find_priorities(
    log: CallLog, order: list[str] | None, targets: list[float] | None
) -> tuple[list[Priority], list[Provenance], list[str]]:
    """The city's priorities, the most urgent first; where they come from; and any doubts.

    Args:
        log: The calls, with their labels.
        order: The labels, the most urgent first; "3+E" makes one class of two. With None, the
            order is guessed.
        targets: Minutes, for all classes or for each. With None, the defaults apply.
    """
    labels = [label for label in log.tally("priority") if label]
    source: Source = "given"
    notes: list[str] = []
    if order is None:
        spellings = defaultdict(list)
        for label in labels:
            spellings[folded(label)].append(label)
        classes = {group[0]: group for group in list(spellings.values())[:MAX_PRIORITIES]}
        order, source, notes = _guess_order(log, classes)
        groups = [classes.get(name, [name]) for name in order]
    else:
        groups = [[name] if name in labels else name.split("+") for name in order]
        listed = [one_of("priority", label, labels) for group in groups for label in group]
        if len(order) > MAX_PRIORITIES or len(set(listed)) < len(listed):
            raise InputError(f"--priorities takes up to {MAX_PRIORITIES} classes, each label once.")
    wanted = targets or [DEFAULT_URGENT_TARGET] + [DEFAULT_OTHER_TARGET] * (len(order) - 1)
    minutes = read_targets(wanted[0] if len(wanted) == 1 else wanted, len(order))
    others = "; other labels go with the last" if len(labels) > sum(map(len, groups)) else ""
    if len(order) > 1 and (unlabelled := log.tally("priority").get("")):
        notes.append(f"Calls with no priority count as {order[-1]}: {unlabelled:,}.")
    listed_targets = ", ".join(f"{target:g} min" for target in minutes)
    provenance = [
        Provenance("priorities, most urgent first", source, ", ".join(order) + others),
        Provenance("targets", "given" if targets else "assumed", listed_targets),
    ]
    priorities = [Priority(*parts) for parts in zip(order, groups, minutes, strict=True)]
    return priorities, provenance, notes


def priority_indices(log: CallLog, rows: Array, priorities: list[Priority]) -> Array:
    """Each row's index into `priorities`. A label that none of them has goes with the last."""
    known = {label: index for index, priority in enumerate(priorities) for label in priority.labels}
    by_code = np.append(list(known.values()), len(priorities) - 1)[
        NameIndex(list(known)).find(log.texts["priority"])
    ]
    return by_code[rows["priority"]]


def _guess_order(
    log: CallLog, classes: dict[str, list[str]]
) -> tuple[list[str], Source, list[str]]:
    """Go by what the labels mean, or else put first those whose calls are reached sooner.

    Numbered labels stay in sequence, but services number their priorities either way round.
    `classes` has the ways in which the log spells each label.
    """
    labels = list(classes)
    if len(labels) < 2:
        return labels or ["all"], "assumed", []
    reached = log.calls[["priority", "on_scene"]][np.isfinite(log.calls["on_scene"])]
    codes = {label: list(map(log.texts["priority"].index, classes[label])) for label in labels}
    responses = {
        label: reached["on_scene"][np.isin(reached["priority"], codes[label])] for label in labels
    }
    medians = {label: np.median(times) for label, times in responses.items() if len(times)}
    if order := urgency.by_meaning(labels):
        basis = "the words' usual meaning"
    elif order := urgency.by_number(labels):
        basis = "their numbers, with the lowest as the most urgent"
        if len(medians) > 1 and _trend(order, responses) < 0:
            order, basis = order[::-1], "their numbers, and a slight difference in responses"
    elif len(medians) > 1:
        order = sorted(sorted(labels), key=lambda label: medians.get(label, np.inf))
        basis = "slight differences in their responses"
    else:
        order, basis = sorted(labels), "the alphabet, which says nothing of urgency"
    evidence = _evidence(order, responses)
    # An order that is chosen from the responses seems to fit them by about this much.
    if evidence > CLEARLY + np.sqrt(len(order) - 1) - 1:
        return order, "fitted", []
    doubt = ", though the log reaches the last ones sooner" if evidence < -CLEARLY else ""
    note = (
        f"The priorities are ranked {', '.join(order)}, the most urgent first, by {basis}{doubt}. "
        "If that is wrong, give their order with --priorities."
    )
    return order, "assumed", [note]


def _trend(order: list[str], responses: dict[str, Array]) -> float:
    """Above 0 if the later labels have the longer median responses."""
    medians = [np.median(responses[label]) if len(responses[label]) else 0 for label in order]
    counts = [len(responses[label]) for label in order]
    return float(np.cov(np.arange(len(order)), medians, fweights=counts)[0, 1])


def _evidence(order: list[str], responses: dict[str, Array]) -> float:
    """By how many standard errors the later labels are reached later, by rank correlation."""
    minutes = np.concatenate([responses[label] for label in order])
    places = np.repeat(np.arange(len(order)), [len(responses[label]) for label in order])
    if not len(minutes) or not np.ptp(places) or not np.ptp(minutes):
        return 0.0
    ordered = np.sort(minutes)
    ranks = ordered.searchsorted(minutes) + ordered.searchsorted(minutes, "right")
    return float(np.corrcoef(places, ranks)[0, 1] * np.sqrt(len(minutes) - 1))
