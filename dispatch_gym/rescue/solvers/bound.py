"""A harm that no plan can go below."""

from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.solvers.bounds.by_severity import bound_by_severity
from dispatch_gym.rescue.solvers.bounds.by_time import bound_by_time
from dispatch_gym.rescue.solvers.bounds.guide import guide_of
from dispatch_gym.rescue.solvers.bounds.relaxation import relax

LONG_ROUTE = 70  # visits, from which the bound by time may not settle in its few seconds


def lower_bound(instance: Instance, harm: float, visits: list[Visit], seconds: float) -> float:
    """A lower bound on the harm of any plan, each kind improved for up to about so many seconds.

    `harm` and `visits` are those of a known plan, which guides the prices. The bound by time sees
    all that makes an incident end late, but its rounding adds up along a route. The bound by
    severity does not round times, but sees one need of each incident and no lateness.
    """
    relaxation = relax(instance)
    if relaxation.least_harm >= harm:
        return harm
    guide, best = guide_of(relaxation, harm, visits), relaxation.least_harm
    if instance.is_assignment_model and not instance.reported.any():
        return min(max(best, bound_by_severity(relaxation, guide, seconds)), harm)
    if guide.longest_route >= LONG_ROUTE:
        best = max(best, bound_by_severity(relaxation, guide, seconds / 2))
    return min(max(best, bound_by_time(relaxation, guide, seconds)), harm)
