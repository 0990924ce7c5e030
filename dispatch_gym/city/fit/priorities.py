"""A log's priority labels as classes, in order of urgency."""

import numpy as np

from dispatch_gym.ambulance.generator.priorities import read_targets
from dispatch_gym.ambulance.types import MAX_PRIORITIES
from dispatch_gym.city.logs.call_log import CallLog
from dispatch_gym.city.types import Priority, Provenance, Source
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError, one_of
from dispatch_gym.io import numbers

DEFAULT_URGENT_TARGET, DEFAULT_OTHER_TARGET = 10.0, 20.0  # minutes
_NEVER_REACHED = 1e6  # minutes, so that such a label comes last


def find_priorities(
    log: CallLog, order: list[str] | None, targets: list[float] | None
) -> tuple[list[Priority], list[Provenance]]:
    """The city's priorities, the most urgent first, and where their order and targets come from.

    Args:
        log: The calls, with their labels.
        order: The labels, the most urgent first; "3+E" makes one class of two. With None, the
            order is guessed.
        targets: Minutes, for all classes or for each. With None, the defaults apply.
    """
    labels = [label for label in log.tally("priority") if label]
    source: Source = "given"
    if order is None:
        order, source = _guess_order(log, labels[:MAX_PRIORITIES])
        groups = [[label] for label in order]
    else:
        groups = [[name] if name in labels else name.split("+") for name in order]
        listed = [one_of("priority", label, labels) for group in groups for label in group]
        if len(order) > MAX_PRIORITIES or len(set(listed)) < len(listed):
            raise InputError(f"--priorities takes up to {MAX_PRIORITIES} classes, each label once.")
    wanted = targets or [DEFAULT_URGENT_TARGET] + [DEFAULT_OTHER_TARGET] * (len(order) - 1)
    minutes = read_targets(wanted[0] if len(wanted) == 1 else wanted, len(order))
    others = "; other labels go with the last" if len(labels) > sum(map(len, groups)) else ""
    listed_targets = ", ".join(f"{target:g} min" for target in minutes)
    provenance = [
        Provenance("priorities, most urgent first", source, ", ".join(order) + others),
        Provenance("targets", "given" if targets else "assumed", listed_targets),
    ]
    return [Priority(*parts) for parts in zip(order, groups, minutes, strict=True)], provenance


def priority_indices(log: CallLog, rows: Array, priorities: list[Priority]) -> Array:
    """Each row's index into `priorities`. A label that none of them has goes with the last."""
    known = {label: index for index, priority in enumerate(priorities) for label in priority.labels}
    by_code = [known.get(label, len(priorities) - 1) for label in log.texts["priority"]]
    return np.array(by_code)[rows["priority"]]


def _guess_order(log: CallLog, labels: list[str]) -> tuple[list[str], Source]:
    """Put first the labels whose calls are reached sooner.

    Numbered labels stay in sequence, but services number their priorities either way round.
    """
    if len(labels) < 2:
        return labels or ["all"], "assumed"
    is_numbered = all(map(numbers.is_number, labels))
    labels = sorted(labels, key=numbers.parse) if is_numbered else sorted(labels)
    reached = log.calls[np.isfinite(log.calls["on_scene"])]
    codes = map(log.texts["priority"].index, labels)
    responses = [reached["on_scene"][reached["priority"] == code] for code in codes]
    counts = list(map(len, responses))
    if np.count_nonzero(counts) < 2:
        return labels, "assumed"
    medians = np.array([np.median(times) if len(times) else _NEVER_REACHED for times in responses])
    if not is_numbered:
        return [labels[index] for index in medians.argsort(kind="stable")], "fitted"
    trend = np.cov(np.arange(len(labels)), medians, fweights=counts)[0, 1]
    return labels[:: -1 if trend < 0 else 1], "fitted"
