from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field, field_validator

from dispatch_gym.core.validation import InputError
from dispatch_gym.io.schema import Number, Schema, WholeNumber, parse


class Shift(Schema):
    hours: Annotated[Number, Field(ge=0.5, le=24)]


class Crew(Schema):
    name: str
    size: Annotated[WholeNumber, Field(ge=1)] = 2
    kind: Literal["basic", "advanced"] = "basic"
    shifts: tuple[Shift, ...] = ()
    spare: Shift | None = None

    @field_validator("name")
    @classmethod
    def _named(cls, name):
        if not name:
            raise InputError("Give the crew a name.")
        return name


@pytest.mark.parametrize("size", [3, 3.0, np.int64(3)])
def test_whole_numbers_of_any_type_are_taken(size):
    crew = parse(Crew, {"name": "M1", "size": size, "shifts": [{"hours": 8}]})
    assert type(crew.size) is int and crew.size == 3 and crew.shifts[0].hours == 8.0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"size": 0}, "size must be a whole number of at least 1, not 0."),
        ({"size": True}, "size must be a whole number of at least 1, not True."),
        ({"size": 2.5}, "size must be a whole number of at least 1, not 2.5."),
        ({"size": "2"}, "size must be a whole number of at least 1, not '2'."),
        ({"name": 4}, "name must be text, not 4."),
        ({"name": ""}, "Give the crew a name."),
        ({"kind": "basik"}, "Unknown kind 'basik'. Did you mean 'basic'? Choose from: basic, adv"),
        ({"shifts": 3}, "shifts must be a list, not 3."),
        ({"shifts": [3]}, "shifts[0] must be a table, not 3."),
        ({"shifts": [{}]}, "The key 'shifts[0].hours' is missing."),
        ({"shifts": [{"hours": 25}]}, "shifts[0].hours must be a number from 0.5 to 24, not 25."),
        ({"spare": {"hours": np.nan}}, "spare.hours must be a number from 0.5 to 24, not nan."),
        ({"spare": {"hour": 8}}, "Unknown key 'spare.hour'. Did you mean 'hours'?"),
    ],
)
def test_a_fault_is_named_with_what_would_do(change, message):
    with pytest.raises(InputError) as error:
        parse(Crew, {"name": "M1", **change})
    assert str(error.value).startswith(message)
