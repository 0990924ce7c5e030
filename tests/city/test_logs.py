import datetime
import json
from pathlib import Path

import openpyxl
import pytest

from dispatch_gym.io import tables

TIMES = [datetime.datetime(2024, 3, 13, 0, 5), datetime.datetime(2024, 4, 2, 12, 30)]
PLACES = [(47.6061, -122.3328), (47.6502, -122.3001)]
EXPECTED = {
    "rows": 2,
    "calls": 2,
    "dropped": {},
    "first": "2024-03-13T00:05:00",
    "last": "2024-04-02T12:30:00",
    "bbox": [-122.3328, 47.6061, -122.3001, 47.6502],
}


@pytest.fixture
def inspect(command):
    def run(content, *flags):
        if content is not None:
            Path("log").write_bytes(content.encode() if isinstance(content, str) else content)
        status, out, errors = command("city inspect log --json", *flags)
        return json.loads(out) if status == 0 else errors

    return run


def log(header="time,lat,lon", row="{t},{lat},{lon}"):
    rows = (row.format(t=t, lat=lat, lon=lon) for t, (lat, lon) in zip(TIMES, PLACES, strict=True))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "spelling",
    [
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y %b %d %I:%M:%S %p",
        "%A, %B %d, %Y %I:%M%p",
        "%d-%b-%Y %H.%M.%S",
        "%d%b%Y:%H:%M:%S",
        "%H:%M %d/%m/%Y",
        "%Y%m%d%H%M%S",
    ],
)
def test_spellings_of_time(inspect, spelling):
    assert EXPECTED.items() <= inspect(log(row=f'"{{t:{spelling}}}",{{lat}},{{lon}}')).items()


@pytest.mark.parametrize(
    "content",
    [
        log().encode("utf-16"),
        log().replace("\n", "\r").encode("utf-8-sig"),
        log("Zeit;Größe;lat;lon", "{t};ä;{lat};{lon}").replace(".", ",").encode("cp1252"),
        log().replace(",", "\t"),
        f"Ambulance calls\nExported,2025-01-01\n,,\n{log()}\n\n,,\n",
        log("name,time,name,lat,lon", "a,{t},b,{lat},{lon}"),
        log("Date,Time,Y,X", "{t:%d/%m/%Y},{t:%H:%M},{lat},{lon}"),
        log("call_date,call_time,lat,lng", "{t:%Y-%m-%d} 00:00:00,{t:%H%M},{lat},{lon}"),
        log("updated,received,lat,lon", "2025-01-01 10:00,{t},{lat},{lon}"),
        log("time,where", '{t},"({lat}, {lon})"'),
        log("time,where", '{t},"1 Main St\n({lat}, {lon})"'),
        log("time,geom", "{t},POINT ({lon} {lat})"),
        log("time,actions,lat,lon", "{t},Assess; Treat,{lat},{lon}"),
        log("time,lon,lat"),
        log("time,station_lat,station_lon,lat,lon", "{t},47.1,-122.1,{lat},{lon}"),
        log("", "{t},{lon},{lat}"),
        "time,lat,lon\n45384.520833333,47.6502 N,122.3001 W\n45364.003472222,47.6061 N,122.3328 W",
    ],
)
def test_layouts(inspect, content):
    assert EXPECTED.items() <= inspect(content).items()


def test_a_workbook_with_a_cover_sheet(inspect):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Calls")
    for row in [["Title"], [], ["Date", "Time", "Lat", "Lon"]]:
        sheet.append(row)
    for time, place in zip(TIMES, PLACES, strict=True):
        sheet.append([time.date(), time.time(), *place])
    book.save("log")
    assert EXPECTED.items() <= inspect(None).items()


def test_ambiguous_dates_name_their_flags_unless_another_file_settles_them(inspect, command):
    content = "time,lat,lon\n03/04/2024 10:00,47.6,-122.3"
    assert "--day-first or --month-first" in inspect(content)
    assert inspect(content, "--day-first")["first"] == "2024-04-03T10:00:00"
    assert inspect(content, "--month-first")["first"] == "2024-03-04T10:00:00"
    Path("more").write_text("Latitude;Longitude;Received\n47,6;-122,3;25/04/2024 10:00")
    assert json.loads(command("city inspect more log --json")[1])["first"] == "2024-04-03T10:00:00"


def test_metres_need_their_system(inspect):
    content = "time,Easting,Northing\n2024-01-01 10:00,530000,180000"
    assert "--crs" in inspect(content)
    assert inspect(content, "--crs", "EPSG:27700")["bbox"][:2] == pytest.approx(
        [-0.128, 51.504], abs=1e-3
    )
    assert "Unknown coordinate system" in inspect(content, "--crs", "nonsense")


@pytest.mark.parametrize(
    ("times", "flags"),
    [
        ("2024-03-31T00:55:00+00:00,2024-03-31T02:03:00+01:00", ()),
        ("2024-03-31 00:55,2024-03-31 02:03", ("--timezone", "Europe/London")),
        ("2024-10-27 01:55,2024-10-27 01:03", ("--timezone", "Europe/London")),
        ("2024-05-01 23:55,00:03", ()),
    ],
)
def test_durations_are_real_across_clock_changes_and_midnight(inspect, times, flags):
    found = inspect(f"lat,lon,received,on scene\n51.5,-0.1,{times}", *flags)
    assert found["response"]["median"] == 8


@pytest.mark.parametrize(
    "times", ["45791.33553241,45791.34039352,45791.9", "1747209790,1747210210,1747219999"]
)
def test_stages_written_as_counts_are_read(inspect, times):
    found = inspect(
        f"lat,lon,dispatch_no,received,on_scene,available\n51.5,-0.1,2025000123,{times}"
    )
    assert found["response"]["median"] == 7
    assert set(found["columns"]) == {"lat", "lon", "time", "on_scene", "available"}


def test_a_point_written_by_r_has_the_longitude_first(inspect):
    assert inspect('time,geometry\n2024-01-01 10:00,"c(-30.01, 40.02)"')["bbox"][:2] == [
        -30.01,
        40.02,
    ]


def test_utc_becomes_local_time(inspect):
    found = inspect("time,lat,lon\n2024-07-01T23:30:00Z,51.5,-0.1", "--timezone", "Europe/London")
    assert found["first"] == "2024-07-02T00:30:00+01:00"


def test_every_row_is_a_call_or_is_counted(inspect):
    header = "incident no,type,time,arrived,lat,lon"
    good = [f"{n},aid,2024-01-01 1{n}:00,2024-01-01 1{n}:09,47.6{n},-122.3" for n in range(1, 7)]
    others = [
        "1,aid,2024-01-01 11:01,2024-01-01 11:04,47.61,-122.3",
        "7,fire,2024-01-01 10:00,,47.6,-122.3",
        "8,aid,soon,,47.6,-122.3",
        "9,aid,2024-01-01 10:00,,NULL,",
        "10,aid,2024-01-01 10:00,,0,0",
        "11,aid,2024-01-01 10:00,,40.7,-74.0",
        "12,aid,2024-01-01 10:00,,47,6,-122,3",
        header,
    ]
    found = inspect("\n".join([header, *good, *others]), "--where", "Type!=fire")
    assert (found["rows"], found["calls"]) == (14, 6)
    assert list(found["dropped"].values()) == [1] * 8
    assert inspect("\n".join([header, good[0], others[0]]))["response"]["median"] == 4


def test_a_filter_takes_several_values_that_have_commas(inspect):
    kinds = "fall, minor", "pain, chest", "fire, car"
    rows = [f'"{kind}",2024-01-01 1{n}:00,47.6{n},-122.3' for n, kind in enumerate(kinds)]
    log = "\n".join(["type,time,lat,lon", *rows])
    assert inspect(log, "--where", "type=fall, minor|pain, chest")["calls"] == 2


def test_flags_override_guesses(inspect):
    content = log("a,time,b,c", "{t},2020-01-01 10:00,{lat},{lon}")
    assert EXPECTED.items() <= inspect(content, "--time", "a", "--lat", "b", "--lon", "c").items()


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("", (), "empty"),
        (b"\x89PNG\0\0\1\2" * 9, (), "not text"),
        (b"PK\3\4 broken", (), "Save it as CSV"),
        ("date,lat,lon\n2024-01-01,47.6,-122.3", (), "no time of day"),
        ("time,zip\n2024-01-01 10:00,98101", (), "only zip"),
        ("time,x,y\n2024-01-01 10:00,0,0", (), "0, 0"),
        ("time,a,b\n2024-01-01 10:00,48.1351,11.5821", (), "--lat and --lon"),
        (log(), ("--time", "tme"), "Did you mean 'time'"),
        (log(), ("--where", "lat=1"), "matches no row"),
        (log(), ("--where", "lat"), "COLUMN=VALUE"),
        (log(), ("--timezone", "Mars"), "--timezone"),
        (log(), ("--encoding", "morse"), "--encoding"),
    ],
)
def test_refusals_name_their_cause(inspect, content, flags, cause):
    assert cause in inspect(content, *flags)


def test_long_files_are_read_in_chunks_up_to_the_limits(inspect, monkeypatch):
    monkeypatch.setattr(tables, "SAMPLE_ROWS", 100)
    content = "time,lat,lon" + "\n2024-01-01 10:00,47.6,-122.3" * 3_000
    assert inspect(content)["calls"] == 3_000
    monkeypatch.setattr(tables, "MAX_ROWS", 2_000)
    assert "limit of 2,000 rows" in inspect(content)
    monkeypatch.setattr(tables, "MAX_BYTES", 10)
    assert "over the limit" in inspect(content)


def test_real_logs(command, data):
    def read(name, *flags):
        status, out, errors = command("city inspect --json", data / name, *flags)
        return json.loads(out) if status == 0 else errors

    week = read("san_francisco/calls_week1.csv")
    assert (week["rows"], week["calls"], week["first"]) == (5272, 2776, "2020-04-07T00:01:25")
    ambulances = "--where", "type=Medical Incident", "--where", "Unit Type=MEDIC,PRIVATE"
    response = read("san_francisco/calls_week2.csv", *ambulances)["response"]
    assert response == pytest.approx({"calls": 1843, "median": 9.5, "p90": 19.2}, abs=0.05)
    assert read("seattle/calls_2022_01.csv")["dropped"] == {"no coordinates": 26}
    assert read("london/lfb_incidents.csv")["dropped"] == {"no coordinates": 722}
    assert read("london/lfb_incidents.csv", "--crs", "EPSG:27700")["calls"] == 1500
    assert "ZIPCODE" in read("unusable/nyc_zip_only.csv")
    assert "0, 0" in read("unusable/virginia_beach_zero_coordinates.csv")
