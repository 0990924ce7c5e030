import math
import random

import numpy as np
import pytest

from dispatch_gym.io import numbers
from dispatch_gym.io.cells import as_arrow


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,5", 0.5),
        ("0,500", 0.5),
        ("1234,567", 1234.567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
        ("1 200", 1200),
        ("1\u202f200,5", 1200.5),
        ("1'200.5", 1200.5),
        ("\u22123,5", -3.5),
        ("1,5E3", 1500),
        ("\uff11\uff0e\uff15", 1.5),
    ],
)
def test_spellings_with_one_reading(text, value):
    assert numbers.parse(text) == numbers.parse(text, ",.") == value
    assert numbers.parse_column([text], ";").tolist() == [value]


@pytest.mark.parametrize("text", ["", "ca. 3", "1,2,3", "1.2.2024", "1 2", "3 km"])
def test_other_text_is_no_number(text):
    assert math.isnan(numbers.parse(text))


@pytest.mark.parametrize(
    ("cells", "evidence", "value"),
    [
        (["1,740", "0.5"], {}, 1740),
        (["1,740", "0,5"], {}, 1.74),
        (["1.740", "0,5"], {}, 1740),
        (["1,740", "1,200,000"], {}, 1740),
        (["1,740", "0,5"], {"rough_sizes": 1500}, 1.74),
        (["1,740", "3"], {"rough_sizes": 1500}, 1740),
        (["1,740", "3"], {"rough_sizes": 1.5}, 1.74),
        (["1.740", "3"], {"rough_sizes": 1500, "separator": ";"}, 1740),
        (["1,740", "3"], {"context": ["2.5"]}, 1740),
        (["1,740", "3"], {"context": ["2,5"]}, 1.74),
        (["1.740", "3"], {}, 1.74),
    ],
)
def test_evidence_settles_thousands_or_decimals(cells, evidence, value):
    assert numbers.parse_column(cells, **evidence)[0] == value


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["3", "1,740"], ","), (["3", "1.740"], ";"), (["0.5", "1,740", "0,5"], ",")],
)
def test_without_evidence_they_are_refused(cells, separator):
    with pytest.raises(numbers.AmbiguousNumberError) as refusal:
        numbers.parse_column(cells, separator)
    assert refusal.value.index == 1


def test_many_cells_at_once_are_read_as_each_alone():
    generator = random.Random(0)
    cells = ["".join(generator.choices("0011259.,- e", k=n % 9)) for n in range(5_000)]
    expected = np.array(list(map(numbers.parse, cells)))
    assert np.isfinite(expected).sum() > 1_000
    np.testing.assert_array_equal(numbers.parse_each(as_arrow(cells)), expected)
