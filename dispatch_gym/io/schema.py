"""Checking what a file or a user gives against a pydantic model, with errors that give the fix.

pydantic is slow to import, so import this module only where something is about to be checked.
"""

import math
import numbers
import reprlib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Strict, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError

T = TypeVar("T")
JsonSchema = Mapping[str, Any]

_TYPE_NAMES = {
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "boolean": "true or false",
    "array": "a list",
    "object": "a table",
}


def _as_int(value: object) -> object:
    """Let 1e6 and NumPy's integers count as whole numbers."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return int(value) if is_integer else value  # type: ignore[call-overload]


# Unlike pydantic's plain `float` and `int`, these refuse "5" and true. Bound them with
# `Field(ge=..., le=...)`, and the error gives the whole range.
Number = Annotated[float, Strict()]
WholeNumber = Annotated[int, Strict(), BeforeValidator(_as_int)]


class Schema(BaseModel):
    """A model that cannot be changed once made, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def parse(model: type[T], content: object, key_noun: str = "key") -> T:
    """Check the content against the model, and return it as an instance of the model.

    Args:
        model: A `Schema`, or any other type that pydantic can check and describe in JSON Schema.
        content: Plain values, as read from TOML or JSON.
        key_noun: What a message calls a key of the content, such as "recipe key".

    Raises:
        InputError: For the first fault. It names the key, and what would do in its place. An
            `InputError` that one of the model's validators raises keeps its words.
    """
    adapter = TypeAdapter(model)
    try:
        return adapter.validate_python(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the more useful to hear of.
        fault = min(error.errors(), key=lambda fault: not _is_unknown_key(fault))
        raise InputError(_message(fault, adapter.json_schema(), key_noun)) from None


def _is_unknown_key(fault: ErrorDetails) -> bool:
    return fault["type"] in ("extra_forbidden", "unexpected_keyword_argument")


def _message(fault: ErrorDetails, root: JsonSchema, key_noun: str) -> str:
    location, value = fault["loc"], reprlib.repr(fault["input"])
    name = _dotted(location) or "The content"
    if isinstance(cause := fault.get("ctx", {}).get("error"), InputError):
        return str(cause)
    if _is_unknown_key(fault):
        known_keys = _schema_at(root, location[:-1]).get("properties", {})
        return f"Unknown {key_noun} {name!r}. {validation.suggestion(location[-1], known_keys)}"
    if fault["type"].startswith("missing"):
        return f"The {key_noun} {name!r} is missing. Add it."
    field = _schema_at(root, location)
    if "enum" in field:
        choices = [str(choice) for choice in field["enum"]]
        return f"Unknown {name} {value}. {validation.suggestion(fault['input'], choices)}"
    is_wrong_type = fault["type"].endswith(("_type", "_parsing", "_from_float"))
    is_out_of_range = fault["type"] in ("greater_than_equal", "less_than_equal")
    if field.get("type") in _TYPE_NAMES and (is_wrong_type or is_out_of_range):
        return f"{name} must be {_expected(field)}, not {value}."
    return f"{name} cannot be {value}. {fault['msg']}."


def _expected(field: JsonSchema) -> str:
    """What a field takes, such as "a number from 0 to 1"."""
    kind = _TYPE_NAMES[field["type"]]
    # pydantic leaves a bound under its own name when a validator comes before it.
    low = field.get("minimum", field.get("ge"))
    high = field.get("maximum", field.get("le", math.inf))
    if low is not None:
        return f"{kind} {validation.span(low, high)}"
    return kind if high == math.inf else f"{kind} of at most {high:,}"


def _dotted(location: Sequence[int | str]) -> str:
    """A place in the content, such as `priorities[0].target`."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def _schema_at(root: JsonSchema, location: Sequence[int | str]) -> JsonSchema:
    """The part of a JSON Schema that describes one place in the content; empty if none does."""
    schema = _resolved(root, root)
    for part in location:
        if isinstance(part, int):
            inner = schema.get("items")
        else:
            inner = schema.get("properties", {}).get(part, schema.get("additionalProperties"))
        schema = _resolved(root, inner) if isinstance(inner, Mapping) else {}
    return schema


def _resolved(root: JsonSchema, schema: JsonSchema) -> JsonSchema:
    """Follow a reference, and see through `X | None`."""
    if "$ref" in schema:
        return _resolved(root, root["$defs"][schema["$ref"].rpartition("/")[2]])
    alternatives = [part for part in schema.get("anyOf", ()) if part.get("type") != "null"]
    return {**schema, **_resolved(root, alternatives[0])} if len(alternatives) == 1 else schema
