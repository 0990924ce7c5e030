"""What the optimiser may change, and the limits on that."""

from collections.abc import Sequence
from dataclasses import dataclass

from dispatch_gym.city.plan import Opening
from dispatch_gym.city.types import City
from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export

MAX_UNITS, MAX_STATIONS, MAX_ADDED, MAX_EFFORT = 250, 250, 50, 100


@dataclass(frozen=True)
class Request:
    """Each field is the flag of `city optimise` with that name."""

    homes: bool = False
    shifts: bool = False
    add: int = 0
    remove: int = 0
    meet: bool = False  # the standard of the criteria
    sites: Sequence[Opening] = ()
    max_moves: int | None = None  # of today's units, to another station or other hours
    max_sites: int | None = None
    shift_hours: int = 12  # of a new unit, each day
    no_split: bool = False  # units that work round the clock stay whole
    effort: float = 1.0  # a factor on the calls that the search plays

    @property
    def rearranges(self) -> bool:
        """Whether today's units may get other homes or hours."""
        return self.homes or self.shifts

    def check(self, city: City) -> None:
        """Refuse what is impossible, or would have no effect."""
        spare = len(city.ambulances) - city.fleet_types.ambulances.bit_count()  # one of each stays
        validation.whole_number("--add", self.add, 0, MAX_ADDED)
        validation.whole_number("--remove", self.remove, 0, min(spare, MAX_ADDED))
        validation.whole_number("--shift-hours", self.shift_hours, 4, 24)
        validation.number("--effort", self.effort, 0.01, MAX_EFFORT)
        if self.meet and (self.add or self.remove):
            raise InputError("--meet chooses the number of units. Leave out --add and --remove.")
        if self.max_moves is not None:
            validation.whole_number("--max-moves", self.max_moves, 1)
            if not self.rearranges:
                raise InputError("--max-moves limits --homes and --shifts. Add one of them.")
        if self.max_sites is not None:
            validation.whole_number("--max-sites", self.max_sites, 1)
            if not self.sites:
                raise InputError("--max-sites limits the new stations. Offer some with --sites.")
        if self.no_split and not self.shifts:
            raise InputError("--no-split limits --shifts. Add that, or leave it out.")
        if self.sites and not (self.homes or self.add or self.meet):
            raise InputError("No unit could go to the --sites. Add --homes, --add or --meet.")
        if not (self.rearranges or self.add or self.remove or self.meet):
            raise InputError("Say what to optimise: --homes, --shifts, --add, --remove or --meet.")
        for count, noun, most in (
            (len(city.roster), "unit", MAX_UNITS),
            (len(city.stations) + len(self.sites), "station", MAX_STATIONS),
        ):
            if count > most:
                raise InputError(
                    f"There are {export.counted(count, noun)}, and the optimiser takes {most} at "
                    "most. Build a city for each division of the service."
                )
