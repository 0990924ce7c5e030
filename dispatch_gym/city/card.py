"""What city.json must hold. The field names here are the file's keys."""

from typing import Annotated, Literal

from pydantic import Field

from dispatch_gym.ambulance.scenario import MAX_UNITS
from dispatch_gym.city.types import Source
from dispatch_gym.io.schema import Number, Schema, WholeNumber

Amount = Annotated[Number, Field(ge=0, allow_inf_nan=False)]
UnitCount = Annotated[WholeNumber, Field(ge=1, le=MAX_UNITS)]


class SavedPriority(Schema):
    name: str
    labels: list[str]
    target: Amount
    pace: Annotated[Number, Field(gt=0, allow_inf_nan=False)] = 1.0  # the travel-time factor
    spread: Amount = 0.25
    delay: Amount = 0.0


class SavedLogOptions(Schema):
    columns: dict[str, str] = Field(default_factory=dict)
    where: list[str] = Field(default_factory=list)
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    crs: str | None = None
    max_km: Number | None = None
    encoding: str | None = None
    sheet: str | None = None


class SavedProvenance(Schema):
    part: str
    source: Source
    value: str


class CityCard(Schema):
    format: int
    name: str
    stations: list[str]
    hospitals: list[str]
    station_shares: list[Amount]
    on_duty: Annotated[list[UnitCount], Field(min_length=24, max_length=24)]
    priorities: list[SavedPriority]
    transport_extra: Amount
    reading: SavedLogOptions
    basis: list[SavedProvenance]
