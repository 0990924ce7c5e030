import numpy as np
import pytest

from dispatch_gym import InputError
from dispatch_gym.city.hours import as_shifts, weekly_hours
from dispatch_gym.city.roster import DAY, WEEK


def union(rows):
    return np.any([np.zeros(WEEK, bool), *(weekly_hours(*row) for row in rows)], axis=0)


@pytest.mark.parametrize(
    ("minute", "spellings"),
    [
        (420, ["7", "07", "7.0", "07:00", "7:00:00", "0700", "700", "7am", "7 A.M.", "7h", "7.00"]),
        (420, ["0.2916667", "06:59:59.997000", "1899-12-31 07:00:00", "0700 hrs", 7]),
        (
            1170,
            ["19:30", "7:30 PM", "7.30pm", "1930", "19h30", "19.30", "1930.0", "7:30:00\u202fp"],
        ),
        (720, ["12pm", "12", "noon", "1200"]),
        (30, ["12:30 am", "0030", "0:30"]),
        (0, ["0", "12am", "midnight", "24:00", "2400", "1 day, 0:00:00", "23:59:59"]),
    ],
)
def test_spellings_of_times(minute, spellings):
    for spelling in spellings:
        found = weekly_hours("23:00", spelling, "Mon")
        assert np.flatnonzero(found).tolist() == list(range(23 * 60, DAY + minute)), spelling


@pytest.mark.parametrize(
    ("days", "spellings"),
    [
        ([0, 1, 2, 3, 4], ["Mon-Fri", "M-F", "monday to friday", "Mon. – Fri.", "Week days"]),
        ([0, 4, 5, 6], ["Fri-Mon", "weekends, Mon & Fri", ["Mon", "Fri-Sun"]]),
        ([5, 6], ["Sat, Sun", "sa/su", "Weekend", "Saturdays and Sundays"]),
        ([1, 2, 3], ["tues weds thurs", "Tu;We;Th"]),
        (range(7), [None, "", "daily", "Every day", "all", "Sun-Sat", "NULL"]),
    ],
)
def test_spellings_of_days(days, spellings):
    for spelling in spellings:
        minutes = weekly_hours(None, None, spelling).reshape(7, DAY).sum(axis=1)
        assert minutes.tolist() == [DAY * (day in days) for day in range(7)], spelling


def test_a_shift_belongs_to_the_day_on_which_it_starts():
    night = np.flatnonzero(weekly_hours("22:00", "06:00", "Sun")).tolist()
    assert night == [*range(360), *range(WEEK - 120, WEEK)]
    whole_day = np.flatnonzero(weekly_hours("7", "7", "Tue")).tolist()
    assert whole_day == list(range(DAY + 420, 2 * DAY + 420))


@pytest.mark.parametrize(
    ("shift", "cause"),
    [
        (("7", None, None), "no end"),
        (("", "19", None), "no start"),
        (("9", "5", None), "09:00 and 17:00"),
        (("7.5", "19", None), "decimal hours"),
        (("0.25", "19", None), "part of a day"),
        (("7", "25:00", None), "end '25:00' is not a time"),
        (("7:60", "19", None), "not a time"),
        (("13am", "19", None), "not a time"),
        (("2024-01-05 07:00", "19", None), "has a date"),
        ((None, None, "1-5"), "from Sunday or from Monday"),
        ((None, None, [1, 2]), "from Sunday or from Monday"),
        ((None, None, "M T"), "Tuesday or Thursday"),
        ((None, None, "S"), "Saturday or Sunday"),
        ((None, None, "Mon-Wed-Fri"), "not a range"),
        ((None, None, "Mon-"), "not a range"),
        ((None, None, "holidays"), "Unknown day 'holidays'"),
        ((None, None, []), "No day"),
    ],
)
def test_refusals_name_their_cause(shift, cause):
    with pytest.raises(InputError, match=cause):
        weekly_hours(*shift)


@pytest.mark.parametrize(
    "rows",
    [
        [],
        [("", "", "")],
        [("07:00", "19:00", "")],
        [("", "", "Mon-Fri")],
        [("16:00", "24:00", "Sat, Sun")],
        [("19:00", "07:00", "Fri-Mon")],
        [("07:00", "07:00", "Mon-Wed, Fri")],
        [("08:00", "17:30", "Mon-Fri"), ("10:00", "14:00", "Sat")],
    ],
)
def test_usual_shifts_are_written_as_people_would(rows):
    assert as_shifts(union(rows)) == rows


@pytest.mark.parametrize("changes", [2, 3, 6, 20, 200, 2_000])
@pytest.mark.parametrize("step", [1, 360])
def test_any_hours_are_read_back_exactly(changes, step):
    generator = np.random.default_rng(changes)
    for _ in range(1 + 60 // changes):
        flips = np.bincount(generator.integers(WEEK // step, size=changes) * step, minlength=WEEK)
        is_on = (flips.cumsum() + generator.integers(2)) % 2 == 1
        assert np.array_equal(union(as_shifts(is_on)), is_on)
