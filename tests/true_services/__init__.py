"""Ambulance services whose truth is known, sharing no code with the product tested on them."""

from true_services.files import write_files
from true_services.services import CITY, COUNTY, TOWN, questions, random_service
from true_services.simulator import late_fraction, simulate, true_change

__all__ = [
    "CITY",
    "COUNTY",
    "TOWN",
    "late_fraction",
    "questions",
    "random_service",
    "simulate",
    "true_change",
    "write_files",
]
