"""Type aliases that the whole package uses."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one row of a structured array, whose fields are attributes in compiled code
