"""A log's priority labels as classes, in order of urgency."""

import numpy as np

from dispatch_gym.ambulance.generator.priorities import read_targets
from dispatch_gym.ambulance.types import MAX_PRIORITIES
from dispatch_gym.city.logs.call_log import CallLog
from dispatch_gym.city.types import Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError, one_of
from dispatch_gym.io import numbers

URGENT_TARGET, OTHER_TARGET = 10.0, 20.0


def find_priorities(
    log: CallLog, order: list[str] | None, targets: list[float] | None
) -> tuple[list[Priority], list[Provenance]]:
    """In `order`, "3+E" makes one class of two labels."""
    labels = [label for label in log.tally("priority") if label]
    source = "given"
    if order is None:
        order, source = _guess_order(log, labels[:MAX_PRIORITIES])
        groups = [[label] for label in order]
    else:
        groups = [[name] if name in labels else name.split("+") for name in order]
        listed = [one_of("priority", label, labels) for group in groups for label in group]
        if len(order) > MAX_PRIORITIES or len(set(listed)) < len(listed):
            raise InputError(f"--priorities takes up to {MAX_PRIORITIES} classes, each label once.")
    usual = [URGENT_TARGET] + [OTHER_TARGET] * (len(order) - 1)
    minutes = read_targets(
        targets[0] if targets and len(targets) == 1 else targets or usual, len(order)
    )
    others = "; other labels go with the last" if len(labels) > sum(map(len, groups)) else ""
    basis = [
        Provenance("priorities, most urgent first", source, ", ".join(order) + others),
        Provenance(
            "targets", "given" if targets else "assumed", ", ".join(f"{m:g} min" for m in minutes)
        ),
    ]
    return [Priority(*parts) for parts in zip(order, groups, minutes, strict=True)], basis


def classes(log: CallLog, calls: Array, priorities: list[Priority]) -> Array:
    known = {label: n for n, own in enumerate(priorities) for label in own.labels}
    by_code = [known.get(label, len(priorities) - 1) for label in log.texts["priority"]]
    return np.array(by_code)[calls["priority"]]


def _guess_order(log: CallLog, labels: list[str]) -> tuple[list[str], str]:
    """Services number their priorities either way round. The urgent calls are reached sooner."""
    if len(labels) < 2:
        return labels or ["all"], "assumed"
    numbered = all(map(numbers.is_number, labels))
    labels = sorted(labels, key=numbers.parse) if numbered else sorted(labels)
    reached = log.calls[np.isfinite(log.calls["on_scene"])]
    codes = map(log.texts["priority"].index, labels)
    responses = [reached["on_scene"][reached["priority"] == code] for code in codes]
    if sum(len(own) > 0 for own in responses) < 2:
        return labels, "assumed"
    medians = np.array([np.median(own) if len(own) else 1e6 for own in responses])
    if not numbered:
        return [labels[n] for n in medians.argsort(kind="stable")], "fitted"
    trend = np.cov(np.arange(len(labels)), medians, fweights=list(map(len, responses)))[0, 1]
    return labels[:: -1 if trend < 0 else 1], "fitted"
