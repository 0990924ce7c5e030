"""What a known plan suggests about the prices, from which the bounds' searches start."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.solvers.bounds.relaxation import Relaxation

SHARPNESS = 8  # a visit's blame for its incident's end goes with this power of its own end


class Guide(NamedTuple):
    harm: float
    visit_minutes: float  # on average, with the drive
    longest_route: int  # in visits
    ends: Array  # [incident]
    harm_caused: Array  # [incident]: to others, by holding up their units
    blame: Array  # [need]: its share in holding up its incident


def guide_of(relaxation: Relaxation, harm: float, visits: list[Visit]) -> Guide:
    units, incidents = np.array([(visit.unit, visit.incident) for visit in visits]).T
    leaves, visit_ends = np.array([(visit.leaves, visit.ends) for visit in visits]).T
    ends, caused = np.zeros((2, len(relaxation.severity)))
    np.maximum.at(ends, incidents, visit_ends)
    blame = ((visit_ends + 1e-9) / (ends[incidents] + 1e-9)) ** SHARPNESS + 1e-9
    blame /= np.bincount(incidents, blame)[incidents]
    severity_behind = np.zeros(len(relaxation.available))
    need_blame = np.full(len(relaxation.need_bit), 1e-9)
    for index in np.argsort(-visit_ends):
        unit, incident = units[index], incidents[index]
        caused[incident] += (visit_ends[index] - leaves[index]) * severity_behind[unit]
        severity_behind[unit] += relaxation.severity[incident] * blame[index]
        needs = slice(*relaxation.first_need[incident : incident + 2])
        is_met = relaxation.need_bit[needs] & relaxation.offers[unit, incident] > 0
        need_blame[needs] += blame[index] * is_met / max(is_met.sum(), 1)
    need_blame /= np.bincount(relaxation.need_incident, need_blame)[relaxation.need_incident]
    visit_minutes, longest_route = np.mean(visit_ends - leaves), np.bincount(units).max()
    return Guide(harm, float(visit_minutes), int(longest_route), ends, caused, need_blame)
