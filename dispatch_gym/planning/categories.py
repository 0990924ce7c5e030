"""Which of a city's priorities fall in each category of a standard, and how that was settled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dispatch_gym.city.logs.names import UNKNOWN, NameIndex
from dispatch_gym.city.types import Priority
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.export import listed
from dispatch_gym.planning.standard import Standard, Target

Basis = Literal["given", "names", "order"]


@dataclass(frozen=True)
class MappedStandard:
    """A standard in one city's terms."""

    standard: Standard
    priorities: list[str]  # the city's, the most urgent first
    members: dict[str, list[str]]  # by category: its priorities, if any
    basis: Basis

    @property
    def targets(self) -> list[Target]:
        return self.standard.targets

    def covers(self, target: Target) -> Array:
        """By priority: whether its calls count towards the target."""
        names = self.members[target.category] if target.category else self.priorities
        return np.isin(self.priorities, names)

    @property
    def uncovered(self) -> list[str]:
        """The priorities that count towards no target."""
        covered = np.any([self.covers(target) for target in self.targets], axis=0)
        return [name for name, is_in in zip(self.priorities, covered, strict=True) if not is_in]

    def sentences(self, names_flag: bool = True) -> list[str]:
        """The mapping in words. Whatever shows a result shows these too."""
        filled = {category: names for category, names in self.members.items() if names}
        said = []
        if filled:
            pairs = "; ".join(f"{c} is {self._calls_of(names)}" for c, names in filled.items())
            how = {
                "given": "as given",
                "names": "matched by name",
                "order": "ASSUMED from their order of urgency",
            }
            said.append(f"The categories are {how[self.basis]}: {pairs}.")
        if empty := [category for category in self.members if category not in filled]:
            said.append(f"No priority is in {listed(empty, 'or')}, so nothing is measured there.")
        if self.uncovered:
            said.append(f"No target covers priority {listed(self.uncovered, 'or')}.")
        if filled and names_flag and self.basis != "given":
            category, (name, *_) = next(iter(filled.items()))
            said.append(f"To set them yourself, give each as in --category {category}={name}.")
        return said

    def _calls_of(self, names: list[str]) -> str:
        return "every call" if len(self.priorities) == 1 else f"priority {listed(names)}"

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.standard.name,
            "source": self.standard.source,
            "categories": self.members,
            "categories_from": self.basis,
            "priorities_without_target": self.uncovered,
        }


def map_standard(
    standard: Standard,
    priorities: Sequence[Priority],
    given: Mapping[str, Sequence[str]] | None = None,
) -> MappedStandard:
    """Go by what is given, or else by names that match, or else by the order of urgency.

    Args:
        standard: Its own `priorities` count as given.
        priorities: The city's.
        given: Priorities' names by category, in place of the standard's own for that category.
    """
    categories, names = standard.categories, [priority.name for priority in priorities]
    spellings = {label: p.name for p in priorities for label in (*p.labels, p.name)}
    index, meanings = NameIndex(list(spellings)), list(spellings.values())

    def named(labels: Sequence[str]) -> list[str]:
        found = {meanings[place] for place in index.find(labels) if place != UNKNOWN}
        return [name for name in names if name in found]

    chosen = {**standard.priorities, **_by_category(given or {}, categories)}
    for category, labels in chosen.items():
        for label in labels:
            if not named([label]):
                raise InputError(
                    f"The category {category} is given the priority {label!r}, which the city "
                    f"lacks. {validation.suggestion(label, names)}"
                )
    basis: Basis = "given"
    members = {category: named(chosen.get(category, [])) for category in categories}
    if categories and not chosen:
        basis, members = "names", {category: named([category]) for category in categories}
        if not any(members.values()):
            basis = "order"
            members = {category: names[n : n + 1] for n, category in enumerate(categories)}
    mapped = MappedStandard(standard, names, members, basis)
    if mapped.uncovered == names:
        raise InputError(
            f"No category has a priority. Give one, as in --category {categories[0]}={names[0]}."
        )
    return mapped


def _by_category(
    given: Mapping[str, Sequence[str]], categories: list[str]
) -> dict[str, Sequence[str]]:
    """The same, with each category as the standard spells it."""
    found: dict[str, Sequence[str]] = {}
    for name, place in zip(given, NameIndex(categories).find(list(given)), strict=True):
        if place == UNKNOWN:
            hint = validation.suggestion(name, categories)
            raise InputError(f"The standard has no category {name!r}. {hint}")
        found[categories[place]] = [*found.get(categories[place], []), *given[name]]
    return found
