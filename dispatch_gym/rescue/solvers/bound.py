"""A harm that no plan can go below."""

from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.solvers.bounds.by_severity import bound_by_severity
from dispatch_gym.rescue.solvers.bounds.by_time import bound_by_time
from dispatch_gym.rescue.solvers.bounds.guide import guide_of
from dispatch_gym.rescue.solvers.bounds.relaxation import relax

LONG_ROUTE = 90  # visits, from which the bound by time may not settle in its few seconds


def lower_bound(instance: Instance, harm: float, visits: list[Visit], seconds: float) -> float:
    """A lower bound on the harm of any plan, improved for about this many seconds at most.

    `harm` and `visits` are those of a known plan, which guides the prices. The bound by time sees
    all that makes an incident end late, but its rounding adds up along a route. The bound by
    severity does not round times, but sees one need of each incident and no lateness.
    """
    relaxation = relax(instance)
    if relaxation.least_harm >= harm:
        return harm
    methods = [bound_by_severity]
    if not instance.is_assignment_model or instance.reported.any():
        has_long_routes = len(visits) >= LONG_ROUTE * len({visit.unit for visit in visits})
        methods = [*methods, bound_by_time] if has_long_routes else [bound_by_time]
    guide = guide_of(relaxation, harm, visits)
    best = max(method(relaxation, guide, seconds / len(methods)) for method in methods)
    return min(max(best, relaxation.least_harm), harm)
