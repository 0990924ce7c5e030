"""Timestamps and time zones, with python-dateutil as the oracle."""

import datetime
import random

import numpy as np
import pytest
from dateutil import parser, tz

from dispatch_gym.io import timestamps, timezones

EPOCH = datetime.datetime(1970, 1, 1)
SPELLINGS = [
    ("%Y-%m-%d %H:%M:%S", "mdy"),
    ("%Y-%m-%dT%H:%M:%S.%f", "mdy"),
    ("%Y-%m-%dT%H:%M:%SZ", "mdy"),
    ("%Y-%m-%dT%H:%M:%S+05:30", "mdy"),
    ("%Y-%m-%d %H:%M:%S-0800", "mdy"),
    ("%Y/%m/%d %H:%M", "mdy"),
    ("%Y%m%dT%H%M%S", "mdy"),
    ("%Y%m%d%H%M%S", "mdy"),
    ("%m/%d/%Y %I:%M:%S %p", "mdy"),
    ("{t.month}/{t.day}/%y {t.hour}:%M", "mdy"),
    ("%d/%m/%Y %H:%M", "dmy"),
    ("{t.day}.{t.month}.%Y %H:%M:%S", "dmy"),
    ("%H:%M %d-%m-%Y", "dmy"),
    ("%y/%m/%d %H:%M", "ymd"),
    ("%d-%b-%Y %H:%M:%S", "dmy"),
    ("%A, %B %d, %Y %I:%M%p", "mdy"),
    ("%a, %d %b %Y %H:%M:%S GMT", "dmy"),
    ("%Y %b %d %I:%M:%S %p", "mdy"),
    ("%b %d %Y %I %p", "mdy"),
]


def random_times(count, first_year=2001, years=25):
    generator, start = random.Random(0), datetime.datetime(first_year, 1, 1)
    seconds = (generator.randrange(years * 365 * 86_400) for _ in range(count))
    return [start + datetime.timedelta(seconds=second) for second in seconds]


def wall_seconds(times):
    return [(time.replace(tzinfo=None) - EPOCH).total_seconds() for time in times]


def offsets(times):
    return [time.utcoffset().total_seconds() if time.tzinfo else np.nan for time in times]


@pytest.mark.parametrize(("spelling", "order"), SPELLINGS)
def test_each_spelling_is_read_as_dateutil_reads_it(spelling, order):
    cells = [time.strftime(spelling).format(t=time) for time in random_times(300)]
    expected = [parser.parse(c, dayfirst=order == "dmy", yearfirst=order == "ymd") for c in cells]
    found = timezones.instants(timestamps.parse(cells), order, None)
    assert found.local.tolist() == wall_seconds(expected)
    np.testing.assert_array_equal(found.offset, offsets(expected))


def test_a_column_may_mix_spellings():
    spellings = [spelling for spelling, order in SPELLINGS if order == "mdy"] * 20
    times = random_times(len(spellings))
    cells = [t.strftime(s).format(t=t) for t, s in zip(times, spellings, strict=True)]
    found = timezones.instants(timestamps.parse(cells), "mdy", None)
    assert found.local.tolist() == wall_seconds(map(parser.parse, cells))


@pytest.mark.parametrize(
    "cell", ["2023-02-29 10:00", "2024-04-31 10:00", "2024-01-01 25:00", "2024-01-01 10:61", "soon"]
)
def test_what_dateutil_refuses_is_unreadable(cell):
    with pytest.raises(parser.ParserError):
        parser.parse(cell)
    assert np.isnan(timezones.instants(timestamps.parse([cell]), "mdy", None).local).all()


@pytest.mark.parametrize("zone", ["Europe/London", "America/Los_Angeles", "Australia/Lord_Howe"])
def test_time_zones_agree_with_dateutil(zone):
    times = [time.replace(tzinfo=tz.UTC) for time in random_times(3_000, 2024, 1)]
    local = [time.astimezone(tz.gettz(zone)) for time in times]
    found = timezones.instants(timestamps.parse([t.isoformat() for t in times]), "mdy", zone)
    assert (found.local.tolist(), found.offset.tolist()) == (wall_seconds(local), offsets(local))

    clear = [time for time in local if not tz.datetime_ambiguous(time)]
    found = timezones.instants(timestamps.parse([f"{t:%Y-%m-%d %X}" for t in clear]), "mdy", zone)
    assert found.utc.tolist() == [time.timestamp() for time in clear]


@pytest.mark.parametrize(
    ("other", "order"),
    [("25/04/2024", "dmy"), ("04/25/2024", "mdy"), ("05/04/2024", None)],
)
def test_the_order_of_day_and_month_is_settled_by_the_whole_file(other, order):
    assert timezones.find_date_order([timestamps.parse(["03/04/2024", other])], "log") == order
