import datetime
import itertools

import numpy as np
import openpyxl
import pytest

from dispatch_gym import InputError
from dispatch_gym.city.hours import weekly_hours
from dispatch_gym.city.logs import roster_table, travel_layouts, zone_table
from dispatch_gym.city.logs.call_log import read_log
from dispatch_gym.city.logs.facilities import read_facilities
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.roster_table import read_roster, roster_csv
from dispatch_gym.city.logs.rows import UNKNOWN_ZONE
from dispatch_gym.city.logs.travel_table import read_travel
from dispatch_gym.city.logs.zone_table import ZoneTable, read_zones
from dispatch_gym.city.roster import OFF, WEEK, Roster

PLAIN = LogOptions()
STATIONS = ["North", "East End", "07"]
ZONES = ZoneTable(["1", "2", "3", "4"], np.array([[5, 52], [5.1, 52], [5, 52.1], [5.1, 52.1]]))
MINUTES = [[0, 5, 7.5], [6, 0, 9], [8, 10, 0]]
TRIPS = [(1, 2, 5), (2, 1, 6), (1, 3, 7.5), (3, 1, 8), (2, 3, 9), (3, 2, 10)]


@pytest.fixture
def file(tmp_path):
    """Writes text as it is, and a list of rows as a workbook."""
    numbers = itertools.count()

    def write(content):
        path = tmp_path / f"table{next(numbers)}"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            for row in content:
                book.active.append(row)
            book.save(path)
        return path

    return write


def test_a_roster_with_several_rows_for_a_unit(file):
    content = """Roster,2025
Call Sign,Home Station,Shift Start,Shift End,Days,Unit Type,Roams,Notes,Crew size
M2,north,7am,7pm,Mon-Fri,ALS,yes,new,2
\uff2d1,7,,,,,,,2
M2,EASTEND,22:00,06:00,Sat,,,,3"""
    roster, notes = read_roster(file(content), STATIONS, PLAIN)
    assert (roster.names, roster.types) == (["M2", "M1"], ["ALS", ""])
    assert roster.roams.tolist() == [True, False]
    weekdays = [(0, 0, 1440 * day + 420, 1440 * day + 1140) for day in range(5)]
    assert roster.shifts().tolist() == [*weekdays, (0, 1, 8520, 9000), (1, 2, 0, WEEK)]
    assert [note.split(": ", 1)[1] for note in notes] == ["Columns not used: Crew size."]


def test_a_roster_with_a_workbooks_times(file):
    rows = [
        ["unit", "station", "start", "end"],
        [1, "North", datetime.time(7, 30), datetime.timedelta(hours=24)],
    ]
    roster, _ = read_roster(file(rows), STATIONS, PLAIN)
    assert np.array_equal(roster.is_on, [weekly_hours("07:30", "00:00", None)])


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("unit,station\nM1,North\nm 1,North", "different units: 'M1', 'm 1'"),
        ("unit,station\nM1,North\nM1,North", "name them apart: 'M1'"),
        ("unit,station,start,end\nM1,North,9:00,5:00", "add pm: 'M1'"),
        ("unit,station,start,end\nM1,North,0:00,23:59", "write 24:00"),
        ("unit,station id,station name\nM1,12,North", "not used: station id"),
        ("unit,station,days,type\nM1,North,Mon,ALS\nM1,North,Tue,BLS", "keeps its first"),
    ],
)
def test_doubtful_rosters_get_a_note(file, content, doubt):
    (note,) = read_roster(file(content), STATIONS, PLAIN)[1]
    assert doubt in note


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("unit,station\nM1,Nort", "line 2: unknown station 'Nort'. Did you mean 'North'"),
        ("unit,station\nM1,North\n,North", "line 3: the unit has no name"),
        ("unit,station\nM1,North\nM2,", "line 3: the unit has no station"),
        ("unit,town\nM1,North", "no column station"),
        ("unit,station,days\nM1,North,Mon-Fri\nM1,07,Fri", "line 3: .*'North' .* on line 2"),
        ("unit,station,start\nM1,North,7", "line 2: there is a start, '7', but no end"),
        ("unit,station,hours\nM1,North,7-19", "column hours, but no column start"),
        ("unit,station,Mon,Tue\nM1,North,x,", "column Mon, but no column days"),
        ("unit,station,days\nM1,North,Sat,Sun", "line 2: more cells"),
        ("unit,station,roams\nM1,North,maybe", "yes or no"),
        ("unit,station,roams\nM1,North,yes\nM1,North,no", "only some rows"),
        ("unit,station\nA,North\nB,North\nC,North", "limit of 2 units"),
    ],
)
def test_bad_rosters_are_refused(file, monkeypatch, content, cause):
    monkeypatch.setattr(roster_table, "MAX_UNITS", 2)
    with pytest.raises(InputError, match=cause):
        read_roster(file(content), STATIONS, PLAIN)


def test_a_plain_roster_is_written_plainly():
    roster = Roster.of(["M1"], np.where(weekly_hours("7", "19", "weekends"), 1, OFF)[None])
    expected = 'unit,station,start,end,days\nM1,East End,07:00,19:00,"Sat, Sun"\n'
    assert roster_csv(roster, STATIONS, [""]) == expected


@pytest.mark.parametrize("is_always_on", [True, False])
def test_a_written_roster_reads_back(file, is_always_on):
    names = ["=A1", "'=A1", "-1", "007", "7", "-", "NA", "# 1", "'t Gooi", 'a,"b";c', "unit", "É"]
    generator = np.random.default_rng(0)
    homes = generator.integers(OFF, len(names), (len(names), 12)).repeat(WEEK // 12, axis=1)
    roster = Roster(names, homes, generator.random(len(names)) < 0.5, ["", *names[:-1]])
    if is_always_on:
        roster = Roster.of(names, np.arange(len(names))[:, None].repeat(WEEK, axis=1))
    text = roster_csv(roster, names, () if is_always_on else ["moved; was =B"] * len(names))
    found, notes = read_roster(file(text), names, PLAIN)
    assert (found.names, found.types, notes) == (roster.names, roster.types, [])
    assert np.array_equal(found.homes, roster.homes)
    assert np.array_equal(found.roams, roster.roams)


@pytest.mark.parametrize(
    "content",
    [
        "postcode,lat,lon\n01,52.1,5.1\nB 2,52.2,5.2",
        ",Longitude,Latitude,Gebiet\n0,5.1,52.1,01\n1,5.2,52.2,B 2",
        "id;name;ZIP Code;lat;lon\n1;a;01;52,1;5,1\n2;b;B 2;52,2;5,2",
        "district,name,geometry\nX,01,POINT (5.1 52.1)\nX,B 2,POINT (5.2 52.2)",
        "zone,lat,lon\n01,52.1,5.1\n01,52.1,5.1\nB 2,52.2,5.2\nC,,\nD,0,0\n,52,5",
    ],
)
def test_layouts_of_zones(file, content):
    zones, _ = read_zones(file(content), PLAIN)
    assert (zones.codes, zones.places.tolist()) == (["01", "B 2"], [[5.1, 52.1], [5.2, 52.2]])


def test_zones_that_are_left_out_are_named(file):
    _, (note,) = read_zones(file("zone,lat,lon\nA,52.1,5.1\nC,,"), PLAIN)
    assert "no coordinates are left out: 1 ('C')" in note


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("zone,lat,lon\nA,52.1,5.1\nA,52.2,5.1", "line 3: zone 'A' is at another place on line 2"),
        ("zone,x,y\nA,126781,475976", "--crs"),
        ("zone,people\nA,12", "lat and lon"),
        ("lat,lon\n52.1,5.1", "column named zone"),
        ("zone,lat,lon\nA,0,0", "no row with a code and coordinates"),
        ("zone,lat,lon" + "\nA,52.1,5.1" * 3, "limit of 2 rows"),
    ],
)
def test_bad_zones_are_refused(file, monkeypatch, content, cause):
    monkeypatch.setattr(zone_table, "MAX_ZONES", 2)
    with pytest.raises(InputError, match=cause):
        read_zones(file(content), PLAIN)


def test_codes_are_found_however_they_are_written_unless_that_is_ambiguous():
    zones = ZoneTable(["3812", "02134", "SW1A 1AA", "07", "007", "ab", "AB"], np.zeros((7, 2)))
    expected = {"3812.0": 0, "2134": 1, "2134.0": 1, "sw1a1aa": 2, "07.0": 3, "007": 4, "AB": 6}
    expected |= dict.fromkeys(["3,812", "3.812", "3 812", "3.812E+03"], 0)
    expected |= dict.fromkeys(["7", "Ab", "", "3812.5", "381"], -1)
    assert zone_table.find(zones, list(expected)).tolist() == list(expected.values())


def calls(header, *rows):
    lines = (f"2024-01-01 1{n}:00,{row}" for n, row in enumerate(rows))
    return "\n".join([f"time,{header}", *lines])


@pytest.mark.parametrize(
    "content",
    [
        calls("postcode", "3", "1.0", "3"),
        calls("call_id,priority,age,gebied", "1,1,2,3", "2,2,4,1", "3,1,2,3"),
        calls("station_zip,hospital_zip,home zip,zip", "1,2,4,3", "1,2,4,1", "1,2,4,3"),
        calls("patient zone,pickup zone", "2,3", "2,1", "2,3"),
        calls("station_lat,station_lon,zone", "52.5,5.5,3", "52.5,5.5,1", "52.5,5.5,3"),
        calls("community area", "3", "1", "3"),
        calls("x,y,zone", "0,0,3", "0,0,1", "0,0,3"),
    ],
)
def test_calls_stand_at_their_zones(file, content):
    found = read_log([file(content)], PLAIN, ZONES).calls
    assert found["zone"].tolist() == [2, 0, 2]
    assert np.array_equal(found["place"], ZONES.places[[2, 0, 2]])


def test_coordinates_come_before_codes_and_unknown_codes_are_counted(file):
    path = file(calls("lat,lon,zip", "52.05,5.05,1", "52.05,5.05,9", ",,2", ",,2", ",,99", ",,"))
    log = read_log([path], PLAIN, ZONES)
    assert log.calls["zone"].tolist() == [0, -1, 1, 1]
    assert log.calls["place"].tolist() == [[5.05, 52.05]] * 2 + [[5.1, 52]] * 2
    assert (log.rows, log.dropped) == (6, {UNKNOWN_ZONE: 1, "no coordinates": 1})
    assert "('99')" in log.notes[0]
    assert read_log([path], PLAIN).calls["zone"].tolist() == [-1, -1]


def test_numbers_that_the_coordinates_contradict_are_no_codes(file):
    path = file(calls("lat,lon,district,zone", "52,5,4,1", "52.1,5,2,3", ",,1,4"))
    assert read_log([path], PLAIN, ZONES).calls["zone"].tolist() == [0, 2, 3]


def test_a_flag_chooses_between_two_columns_of_codes(file):
    path = file(calls("zone,district", "1,2", "3,4"))
    with pytest.raises(InputError, match=r"both zone and district .* --zone-code"):
        read_log([path], PLAIN, ZONES)
    options = LogOptions(columns={"zone_code": "district"})
    assert read_log([path], options, ZONES).calls["zone"].tolist() == [1, 3]
    with pytest.raises(InputError, match="--zone-code needs --zones"):
        read_log([path], options)


@pytest.mark.parametrize(
    ("content", "zones", "cause"),
    [
        (calls("zip", "1"), None, "only zip: give --zones"),
        (calls("zip", "1", "77", "78"), ZONES, r"most rows have a zip that --zones lacks \('77'"),
        (calls("call no,hospital zip", "1,2", "2,2"), ZONES, "Name it with --zone-code"),
    ],
)
def test_logs_that_cannot_be_placed_are_refused(file, content, zones, cause):
    with pytest.raises(InputError, match=cause):
        read_log([file(content)], PLAIN, zones)


def test_facilities_by_code_or_coordinates_with_distinct_names(file):
    path = file("id,name,units,zone,lat,lon\n1,A,1,4,,\n2,A,2,,52.5,5.5")
    found = read_facilities(path, "station", PLAIN, ZONES)
    assert (found.names, found.zones.tolist()) == (["A", "A (2)"], [3, -1])
    assert (found.places.tolist(), found.units.tolist()) == ([[5.1, 52.1], [5.5, 52.5]], [1, 2])
    assert read_facilities(file("postcode\n4\n2"), "hospital", PLAIN, ZONES).names == ["4", "2"]
    assert read_facilities(file("id,lat,lon\n1,52,5"), "station", PLAIN, ZONES).zones is None


@pytest.mark.parametrize(
    ("content", "zones", "cause"),
    [
        ("name,postcode\nA,1", None, "give --zones"),
        ("name,postcode\nA,1\nB,9", ZONES, "line 3: 'B' is in zone '9', which --zones lacks"),
        ("id,name\n1,A\n2,B", ZONES, "give it a column zone"),
    ],
)
def test_facilities_that_cannot_be_placed_are_refused(file, content, zones, cause):
    with pytest.raises(InputError, match=cause):
        read_facilities(file(content), "station", PLAIN, zones)


def trips(header, row="{0},{1},{2}", factor=1):
    return "\n".join([header, *(row.format(a, b, time * factor) for a, b, time in TRIPS)])


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (",1,2,3\n1,0,5,7.5\n2,6,0,9\n3,8,10,0", None),
        ("Minutes from 1 to 3\n\nfrom/to;3;1;2\n2;9;6;-\n3;;8;10\n1.0;7,5;;5", None),
        ("1\t2\t3\n1\t0\t5\t7.5\n2\t6\t0\t9\n3\t8\t10\t0", None),
        ([[], [None, None, 1, 2, 3], *([None, n + 1, *MINUTES[n]] for n in range(3))], None),
        ("seconds,1,2,3\n1,0,300,450\n2,360,0,540\n3,480,600,0", "converted from seconds"),
        (",1,2,3,9\n1,0,5,7.5,1\n2,6,0,9,1\n3,8,10,0,1\n9,1,1,1,0", "left out: 1 ('9')"),
        (trips("from,to,minutes"), None),
        (trips("DestinationID,OriginID,km,Total_TravelTime", "{1},{0},3,{2}"), "not used: km"),
        (trips("origin,destination,duration_s", factor=60), "converted from seconds"),
        (trips("from,to,hours", factor=1 / 60), "converted from hours"),
        (trips("van,naar,minuten"), "read as from, to and time"),
        (trips(""), "read as from, to and time"),
        (trips("from,to,time").replace("7.5", "0:07:30") + "\n1,2,5", None),
    ],
)
def test_layouts_of_travel_times(file, content, note):
    travel, notes = read_travel(file(content), ZONES, PLAIN)
    assert travel.zones.tolist() == [0, 1, 2]
    assert travel.minutes == pytest.approx(np.array(MINUTES))
    assert [note in found for found in notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("content", "minutes", "note"),
    [
        ("from,to,minutes\n4,2,9\n2,2,1.5", [[1.5, 9], [9, 0]], "one way only"),
        (",2,4\n2,0\n4,9,0", [[0, 9], [9, 0]], "one way only"),
        ("zone,2,4\n2,0,600\n4,660,0", [[0, 600], [660, 0]], "look like seconds"),
        (",2,4\n2,0,0.2\n4,0.2,0", [[0, 0.2], [0.2, 0]], "look like hours"),
        (",2,4\n2,0,0\n4,9,0", [[0, 0], [9, 0]], "take 0 minutes"),
    ],
)
def test_what_is_assumed_of_travel_times_is_noted(file, content, minutes, note):
    travel, (found,) = read_travel(file(content), ZONES, PLAIN)
    assert (travel.zones.tolist(), travel.minutes.tolist()) == ([1, 3], minutes)
    assert note in found


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from,to,minutes\n1,2,5\n1,3,5", "no time between '2' and '3'"),
        ("from,to,minutes\n1,2,5\n2,1,-1", "line 3: from '2' to '1' takes -1 minutes"),
        ("from,to,minutes\n1,2,1500", "from '1' to '2' .* over 1,440"),
        ("from,to,minutes\n1,2,5\n1,2,6", "line 2: from '1' to '2' .* but 6 on line 3"),
        ("from,to,minutes\n1,2,5\n2,1,7,5", "line 3: more cells"),
        ("from,to,minutes\n1,2,5\n,1,5", "line 3: a zone's code is missing"),
        ("from,to,minutes\nA,B,5", "Use the same codes"),
        ("from,to,distance_km\n1,2,5", "no time"),
        ("km,1,2\n1,0,5\n2,5,0", "no time"),
        (",1,2\n1,0,far\n2,5,0", "line 2: the time from '1' to '2' must be a number"),
        (",1,2,3\n1,0,5,7,5\n2,6,0,9\n3,8,10,0", "line 2: more cells"),
        (",A,B,C\nA,0,5,7\nB,6,0,9\nC,8,10,0", "Use the same codes"),
        (",1,2,3", "no rows"),
        ("zone,1,2\n1,0,5,9\n2,5,0,9", "line 2: more cells"),
        ("from,to\n1,2\n2,1", "needs columns from, to and minutes"),
        (",1,2,3,4\n1,0,5,5,5", "limit of 3 zones"),
        ("from,to,minutes\n1,2,5\n3,4,5", "limit of 3 zones"),
    ],
)
def test_bad_travel_times_are_refused(file, monkeypatch, content, cause):
    monkeypatch.setattr(travel_layouts, "MAX_ZONES", 3)
    with pytest.raises(InputError, match=cause):
        read_travel(file(content), ZONES, PLAIN)


def test_real_tables(data):
    folder, options = data / "utrecht", LogOptions(crs="EPSG:28992")
    zones, zone_notes = read_zones(folder / "zones.csv", options)
    assert zones.places[0] == pytest.approx([4.974, 52.271], abs=1e-3)
    travel, travel_notes = read_travel(folder / "travel_minutes.csv", zones, options)
    expected = np.loadtxt(folder / "travel_minutes.csv", delimiter=",", skiprows=1)[:, 1:]
    assert np.array_equal(travel.minutes, expected)
    stations = read_facilities(folder / "stations.csv", "station", options, zones)
    assert [f"S{zones.codes[zone]}" for zone in stations.zones] == stations.names
    roster, roster_notes = read_roster(folder / "roster_run3.csv", stations.names, options)
    assert (len(roster), roster.is_on.all()) == (23, True)
    log = read_log([folder / "calls_run3.csv"], options, zones)
    assert (len(log.calls), zones.codes[log.calls["zone"][0]]) == (1400, "4128")
    assert zone_notes + travel_notes + roster_notes + log.notes == []
    with pytest.raises(InputError, match="ZIPCODE: give --zones"):
        read_log([data / "unusable/nyc_zip_only.csv"], PLAIN)
