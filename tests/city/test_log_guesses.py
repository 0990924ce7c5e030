"""Columns are judged by their values, and what was read is checked for sense."""

import csv
import datetime
import io
import json
import random
from pathlib import Path

import pytest

from dispatch_gym.city import storage

START = datetime.datetime(2023, 9, 18, 6, 20, 30)
STATIONS = "name,lat,lon\nQuay,52.10,5.10\nHill,52.14,5.13\n"


class Moment(datetime.datetime):
    """`{t.m7}` in a format is seven minutes after `t`."""

    def __getattr__(self, name):
        return self + datetime.timedelta(minutes=int(name[1:]))

    @property
    def days(self):
        return (self - datetime.datetime(1899, 12, 30)).total_seconds() / 86_400

    @property
    def fraction(self):
        return self.days % 1

    @property
    def unix(self):
        return int(self.replace(tzinfo=datetime.UTC).timestamp())


def log(header, row, count=60, minutes_apart=53, start=START):
    """Calls in turn, each with a time `t`, a number `n`, and a `lat` and a `lon`."""
    lines = [header]
    for n in range(count):
        t = Moment.fromisoformat(str(start + datetime.timedelta(minutes=n * minutes_apart)))
        fields = {"t": t, "n": n, "lat": f"52.1{n % 5}3", "lon": f"5.1{n % 3}7"}
        lines.append((row(n) if callable(row) else row).format(**fields))
    return "\n".join(lines) + "\n"


@pytest.fixture
def inspect(command):
    def run(content, *flags):
        Path("log.csv").write_text(content)
        status, out, errors = command("city inspect log.csv --json", *flags)
        if status:
            return errors
        found = json.loads(out)
        assert found["rows"] == found["calls"] + sum(found["dropped"].values())
        return found | {"notes": " ".join(found["notes"])}

    return run


@pytest.fixture
def build(command):
    def run(content, *flags, stations=STATIONS):
        Path("log.csv").write_text(content)
        Path("stations.csv").write_text(stations)
        status, out, errors = command(
            "city build --calls log.csv --stations stations.csv --out c --force --json", *flags
        )
        if status:
            return errors
        found = json.loads(out)
        parts = {part["part"]: f"{part['source']}: {part['value']}" for part in found["basis"]}
        return parts | {
            "log": found["log"],
            "notes": " ".join(found["notes"] + found["log"]["notes"]),
        }

    return run


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Day,Month,Year,Time of Call", "{t.day},{t:%B},{t.year},{t:%X}"),
        ("call_year,call_month,call_day,time", "{t:%y},{t.month}.0,{t.day},{t:%I:%M:%S %p}"),
        ("Jahr,Monat,Tag,Stunde,Minute,Sekunde", "{t:%Y,%m,%d,%H,%M,%S}"),
        ("year,month,Day,day of month,time", "{t:%Y,%b,%A,%d,%X}"),
        ("date,hour,minute,second", "{t:%d/%m/%Y,%H,%M,%S}"),
        ("date,time", "{t:%F},{t.fraction:.8f}"),
        ("date,time", "{t:%F},{t.hour}{t:%M%S}"),
        ("date,time", "{t:%F},1899-12-30 {t:%X}"),
        ("year,month,day,hour,stamp", "{t:%Y,%m,%d,%H},{t}"),
        ("call notes,stamp", "Ward 4; seen {t.m3:%F @ %X} by crew,{t}"),
        ("call date,call duration,time", "{t:%F},0:0{t.day}:11,{t:%X}"),
        ("call length,date,time", "{t.minute:.1f},{t:%F},{t:%X}"),
        ("call handling,date,time", "4:{n:02},{t:%F},{t:%X}"),
        ("call date,time", "{t:%F} 05:00:00+00,{t:%X}"),
        ("dispatch year,dispatch month,dispatch day,dispatch time", "{t:%Y,%m,%d,%X}"),
        ("Datum,Alarmierung,Uhrzeit", "{t:%d.%m.%Y},{t.m2:%X},{t:%X}"),
        ("call end,call start", "{t.m4},{t}"),
        ("report time,time,on scene", "{t.m90},{t},{t.m7}"),
        ("call export,time", "2024-01-05 09:00,{t}"),
        ("created,time", "2024-01-05 09:00,{t}"),
        ("unit assigned,response date", "{t.m2},{t}"),
        ("call date,time", lambda n: "{t:%F} 00:00:00,{t:%X}" if n % 9 else "{t},{t:%X}"),
        ("call time,stamp", lambda n: ",{t}" if n % 3 else "{t.m1},{t}"),
    ],
)
def test_the_time_of_the_call_is_found(inspect, header, row):
    place = "{lat},{lon},"
    found = inspect(log(f"lat,lon,{header}", lambda n: place + (row(n) if callable(row) else row)))
    assert found["calls"] == 60
    assert (found["first"], found["last"]) == ("2023-09-18T06:20:30", "2023-09-20T10:27:30")


@pytest.mark.parametrize(("hour", "count"), [(0, 1), (0, 3), (8, 10)])
def test_calls_on_the_hour_are_times_if_a_stage_follows_soon(inspect, hour, count):
    start = datetime.datetime(2024, 1, 1, hour)
    header = "lat,lon,received,on scene"
    found = inspect(log(header, "{lat},{lon},{t},{t.m7}", count, 1440, start))
    assert found["first"] == start.isoformat()
    assert "count from" not in found["notes"]
    dates = inspect(log(header, "{lat},{lon},{t},{t.m300}", count, 1440, start))
    assert "count from on scene" in dates["notes"]


def test_flags_name_the_parts_of_a_date_and_a_time(inspect):
    content = log("lat,lon,a,b,c,d,e", "{lat},{lon},{t:%d,%m,%Y,%H,%M}")
    assert "--date" in inspect(content)
    assert inspect(content, "--date", "c,b,a", "--time", "d,e")["first"] == "2023-09-18T06:20:00"
    assert "year,month,day" in inspect(content, "--date", "c,b", "--time", "d,e")
    assert "no column has the date" in inspect(log("lat,lon,time", "{lat},{lon},{t:%X}"))


@pytest.mark.parametrize(
    "arrival",
    [
        "{t.m7}",
        "{t.m7:%X}",
        "{t.m7:%I:%M:%S %p}",
        "{t.m7:%H%M%S}",
        "{t.m7.days:.8f}",
        "{t.m7.fraction:.8f}",
        "{t.m7.unix}",
        "1899-12-30 {t.m7:%X}",
    ],
)
def test_a_stage_may_be_any_kind_of_moment(inspect, arrival):
    found = inspect(log("lat,lon,received,arrival time", "{lat},{lon},{t}," + arrival))
    assert found["response"] == {"calls": 60, "median": 7, "p90": 7}


@pytest.mark.parametrize("minutes_apart", [3, 13, 53])
@pytest.mark.parametrize("duration", ["7:04", "00:07:{n:02}", "{t.hour}", "0.0048611", "420"])
@pytest.mark.parametrize("name", ["Unit Response Time", "Time on scene", "dispatch time"])
def test_a_duration_is_no_stage(inspect, name, duration, minutes_apart):
    row = "{lat},{lon},{t}," + duration + ",{t.m6:%X}"
    found = inspect(log(f"lat,lon,received,{name},arrived", row, 40, minutes_apart))
    assert set(found["columns"].values()) == {"lat", "lon", "received", "arrived"}
    assert found["unused_columns"] == [name]
    assert found["response"]["median"] == 6


def test_a_duration_is_named_and_leaves_its_stage_assumed(build):
    content = log(
        "lat,lon,received,dispatched,arrived,Response Time",
        "{lat},{lon},{t},{t.m1},{t.m6},4:{n:02}",
    )
    found = build(content)
    assert found["turnout"].startswith("assumed")
    assert "Response Time is not used for --en-route" in found["notes"]
    assert "--en-route names Response Time" in build(content, "--en-route", "Response Time")


def test_stages_follow_in_order(inspect):
    header = "lat,lon,received,call closed,left station,responded,on scene,unit clear"
    found = inspect(log(header, "{lat},{lon},{t},{t.m3},{t.m2},{t.m9},{t.m7},{t.m50}"))
    stages = {role: found["columns"].get(role) for role in ("en_route", "left_scene", "available")}
    assert stages == {"en_route": "left station", "left_scene": None, "available": "unit clear"}
    found = inspect(log("lat,lon,received,responded,on scene", "{lat},{lon},{t},{t.m9},{t.m7}"))
    assert (
        "responded is not used for --en-route: it is out of order with on scene" in found["notes"]
    )


def test_a_stage_is_told_from_the_place_that_it_leads_to(inspect):
    names = {
        "dispatched": "Assigned to Scene",
        "en_route": "En Route to Scene",
        "on_scene": "Arrived on Scene",
        "left_scene": "En Route to Hospital",
        "at_hospital": "Arrived to Hospital",
    }
    header = f"lat,lon,time,{','.join(names.values())},Arrived at Patient"
    found = inspect(log(header, "{lat},{lon},{t},{t.m1},{t.m2},{t.m7},{t.m25},{t.m40},{t.m10}"))
    assert names.items() <= found["columns"].items()
    assert "but Arrived at Patient may be meant" in found["notes"]


@pytest.mark.parametrize(("never", "form"), [("1970-01-01 00:00", ""), ("00:00:00", ":%X")])
def test_a_stage_that_is_mostly_a_placeholder_is_still_read(inspect, never, form):
    row = "{lat},{lon},{t},"
    content = log("lat,lon,time,on scene", lambda n: row + (never if n % 3 else f"{{t.m7{form}}}"))
    assert inspect(content)["response"] == {"calls": 20, "median": 7, "p90": 7}


@pytest.mark.parametrize(
    ("header", "row", "column"),
    [
        ("number,inci_no", "12,23-{n}", "inci_no"),
        ("number,street", "{t.hour},Mill Lane", None),
        ("no,ward", "{t.hour},3", None),
        ("case id,ward", "{t.hour},3", None),
    ],
)
def test_rows_of_one_number_share_a_time_and_a_place(inspect, header, row, column):
    found = inspect(log(f"time,lat,lon,{header}", "{t},{lat},{lon}," + row, 12, 17))
    assert (found["calls"], found["columns"].get("id")) == (12, column)


def test_a_number_for_each_row_does_not_split_a_call(inspect):
    two_units = "{n}1,A,{t},{lat},{lon}\n{n}2,B,{t},{lat},{lon}"
    found = inspect(log("id,unit,time,lat,lon", two_units))
    assert (found["calls"], found["unused_columns"]) == (60, ["id"])
    assert "--id" in inspect(log("a,b,time,lat,lon", two_units))["notes"]


@pytest.mark.parametrize(
    ("header", "place"),
    [
        ("geometry", '"c({lon}, {lat})"'),
        ("where", '"({lat}, {lon})"'),
        ("where", '"[{lon}, {lat}]"'),
        ("where", "POINT ({lat} {lon})"),
        ("where", "{lon}E {lat}N"),
        ("X,Y", "{lat},{lon}"),
        ("hq_lat,hq_lon,lat,lon", "52.0,5.0,{lat},{lon}"),
    ],
)
def test_calls_lie_near_the_stations(build, header, place):
    assert build(log(f"time,{header}", "{t}," + place))["log"]["bbox"] == [
        5.107,
        52.103,
        5.127,
        52.143,
    ]


def test_named_columns_that_are_swapped_are_refused_with_their_cure(build, inspect):
    content = log("time,lat,lon", "{t},{lon},{lat}")
    assert "--lat lon --lon lat" in build(content)
    assert build(content, "--lat", "lon", "--lon", "lat")["log"]["bbox"][0] == 5.107
    assert "latitude first" in inspect(log("time,where", '{t},"{lat}, {lon}"'))["notes"]


def test_a_second_source_of_places_must_agree_with_the_first(inspect):
    def content(point):
        return log("time,lat,lon,at", lambda n: ("{t},{lat},{lon}," if n % 9 else "{t},,,") + point)

    found = inspect(content("{lon} {lat}"))
    assert (found["calls"], found["bbox"]) == (60, [5.107, 52.103, 5.127, 52.143])
    found = inspect(content("53.5{n} 6.51"))
    assert (found["dropped"], found["unused_columns"]) == ({"no coordinates": 7}, ["at"])


@pytest.mark.parametrize(
    ("lost", "cause", "fix"),
    [
        ("soon,{lat},{lon}", "no readable time", "--time"),
        ("{t},,", "no coordinates", "--lat"),
        ("{t},{lat},{lon},a,b", "more cells", "--separator"),
    ],
)
def test_a_log_that_would_lose_much_is_refused(inspect, build, lost, cause, fix):
    def content(of_ten):
        return log("time,lat,lon", lambda n: lost if (n + 9) % 10 < of_ten else "{t},{lat},{lon}")

    refusal = inspect(content(6), "--time", "time", "--separator", ",")
    assert all(part in refusal for part in ("60%", cause, "line 3", fix, "--keep-going"))
    assert inspect(content(6), "--time", "time", "--keep-going")["calls"] == 24
    assert "30% of the log's rows" in inspect(content(3))["notes"]
    assert "--keep-going" in build(content(3))
    assert "30%" in build(content(3), "--keep-going")["notes"]
    assert "10%" in build(content(1))["notes"]


def test_rows_that_the_user_leaves_out_are_no_loss(build):
    content = log("time,lat,lon,type", lambda n: "{t},{lat},{lon},aid" if n > 50 else "{t},,,fire")
    assert "%" not in build(content, "--where", "type=aid")["notes"]
    assert build(content, "--since", "2023-09-20", "--keep-going")["log"]["calls"] == 9


def test_many_placeholder_coordinates_are_far_all_the_same(inspect):
    found = inspect(log("time,lat,lon", lambda n: "{t},{lat},{lon}" if n % 3 else "{t},-1,-1"))
    assert (found["calls"], found["bbox"][0]) == (40, 5.117)


def test_stray_dates_do_not_dilute_the_demand(build):
    strays = "".join(f"20{year}-03-04 10:00,52.1,5.1\n" for year in (19, 21, 22, 31))
    content = log("time,lat,lon", "{t},{lat},{lon}", 72, 60) + strays
    found = build(content)
    assert found["demand"].startswith("fitted: 24.0 calls a day")
    assert "stray dates" in found["notes"] and "--since" in found["notes"]
    assert build(content, "--since", "2020-01-01")["log"]["calls"] == 74


def test_a_long_gap_in_a_quiet_log_is_no_quiet_time(build):
    later = log("", "{t},{lat},{lon}", 90, 480, START.replace(year=2024))
    found = build(log("time,lat,lon", "{t},{lat},{lon}", 90, 480) + later)
    assert found["demand"].startswith("fitted: 3.0 calls a day")
    assert "gaps in the log" in found["notes"]


@pytest.mark.parametrize("calls_a_day", [0.2, 1, 5, 40, 600])
def test_calls_that_come_at_random_are_never_stray(inspect, calls_a_day):
    for seed in range(5):
        generator, time, lines = random.Random(seed), START, ["time,lat,lon"]
        for _ in range(generator.choice([12, 60, 700])):
            time += datetime.timedelta(days=generator.expovariate(calls_a_day))
            lines.append(f"{time},{generator.gauss(52, 0.02)},5.1")
        found = inspect("\n".join(lines))
        assert (found["dropped"], found["notes"]) == ({}, "")


def test_a_log_with_no_time_of_day_is_not_modelled(inspect, build):
    content = log(
        "date,lat,lon", lambda n: ("{t:%F} 00:00:00" if n % 6 else "{t}") + ",{lat},{lon}"
    )
    assert "no time of day: 50 of the 60" in inspect(content)["notes"]
    assert "no time of day" in build(content)
    assert "no time of day" in build(content, "--keep-going")["notes"]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("time,lat,lon", "{t:%F %I:%M},{lat},{lon}", "12-hour clock"),
        ("time,lat,lon", "{t:%F} 05:00,{lat},{lon}", "exactly 05:00"),
        ("date,hour,lat,lon", "{t:%F,%H},{lat},{lon}", "only whole hours"),
        ("time,lat,lon", "{t},52.1,5.1", "at one point"),
        ("time,lat,lon,dispatched,en route", "{t},{lat},{lon},{t.m1},{t.m301}", "300 minutes"),
        ("time,lat,lon,arrived", "{t},{lat},{lon},{t}", "very moment"),
        ("time,lat,lon,IA,CD", "{t},{lat},{lon},{t.m7:%X},{t.m50}", "no known name: IA, CD"),
        ("dispatched,lat,lon", "{t},{lat},{lon}", "responses count from dispatched"),
        (
            "time,lat,lon,arrived",
            lambda n: "{t},{lat},{lon}," + ("{t.m7}" if n else "late"),
            "'late'",
        ),
    ],
)
def test_what_looks_wrong_is_named(inspect, header, row, cause):
    assert cause in inspect(log(header, row))["notes"]


@pytest.mark.parametrize(
    "order",
    [
        "RED, YELLOW, GREEN, WHITE",
        "High, Medium, Low",
        "Purple, Red 1, Red 2, Amber, Green 3",
        "Echo, Delta, Charlie, Bravo, Alpha, Unknown",
        "Emergency, Urgent, Non-Emergency",
        "P1, P2, P10",
    ],
)
def test_priorities_are_ranked_by_their_meaning(build, order):
    labels = order.split(", ")[::-1]
    found = build(
        log("time,lat,lon,priority", lambda n: "{t},{lat},{lon}," + labels[n % len(labels)])
    )
    assert found["priorities, most urgent first"] == f"assumed: {order}"
    assert "--priorities" in found["notes"]


def test_spellings_of_a_priority_are_one_class(build):
    labels = ["Red", "RED", "red", "Green", "Green", "RED"]
    build(log("time,lat,lon,priority", lambda n: "{t},{lat},{lon}," + labels[n % 6]))
    city = storage.load("c")
    assert [priority.name for priority in city.priorities] == ["RED", "Green"]
    assert (city.calls["priority"] == 0).sum() == 40


def test_responses_rank_unknown_labels_but_not_known_ones(build):
    def ranked(quick, slow, timed=True):
        rows = f"{quick},{{t.m5}}", f"{slow},{{t.m9}}"
        header = "time,lat,lon,priority," + ("arrived" if timed else "other")
        found = build(log(header, lambda n: "{t},{lat},{lon}," + rows[n % 2], 18))
        return found["priorities, most urgent first"], found["notes"]

    assert ranked("Zulu", "Kilo")[0] == "fitted: Zulu, Kilo"
    assert ranked("3", "2")[0] == "fitted: 3, 2"
    assert "the alphabet" in ranked("Zulu", "Kilo", timed=False)[1]
    order, notes = ranked("GREEN", "RED")
    assert order == "assumed: RED, GREEN" and "reaches the last ones sooner" in notes


def bursts():
    """Four calls at once each day, all of which are reached in six minutes."""
    rows = (f"{{t.m{n}}},{{t.m{n + 6}}},{{t.m{n + 45}}},52.1{n // 4},5.11" for n in range(0, 16, 4))
    return log("received,arrived,available,lat,lon", "\n".join(rows), 15, 1500)


def test_an_assumed_fleet_can_do_what_the_log_shows(build, command):
    found = build(bursts())
    assert storage.load("c").on_duty == [4] * 24
    median = json.loads(command("city validate c --json --episodes 2")[1])["rows"][0]
    assert median["simulated"] == pytest.approx(6, rel=0.15)
    assert "misses" not in found["notes"] + found["drives"]
    assert "nan" not in command("city validate c --episodes 1")[1]


def test_a_fit_that_misses_its_log_says_so(build):
    found = build(bursts(), "--units", "1")
    assert "The fit misses its own log" in found["notes"] and "--units" in found["notes"]
    assert "misses" in found["drives"]


def test_a_fit_at_its_limit_is_not_called_fitted(build):
    row = "A1,{t},{t.m1},{t.m2},{t.m8},{t.m30},{lat},{lon}"
    content = log("unit,received,dispatched,en route,arrived,available,lat,lon", row, 90, 200)
    Path("roster.csv").write_text("unit,station\nA1,Quay")
    found = build(content, "--roster", "roster.csv")
    assert found["drives"].startswith("assumed") and "least pace" in found["drives"]
    assert "could not be fitted" in found["notes"]


def test_absurd_drives_and_loads_are_named(build):
    content = log("time,lat,lon", "{t},{lat},{lon}", 60, 10)
    assert "Even from the nearest station" in build(content, stations="lat,lon\n53.2,5.1")["notes"]
    assert "queues grow" in build(content, "--units", "2")["notes"]


def test_unused_columns_of_every_table_are_listed(build):
    stations = "name,lat,lon,bays\nQuay,52.10,5.10,2\nQuay,52.14,5.13,1"
    found = build(log("time,lat,lon,age,empty", "{t},{lat},{lon},{n},"), stations=stations)
    assert "not used: age, empty." in found["notes"]
    assert "stations.csv: Columns not used: bays." in found["notes"]
    assert "'Quay (2)'" in found["notes"]


def test_the_separator_and_encoding_apply_to_each_file_that_has_them(command):
    Path("log.csv").write_text(log("time~lat~lon~Вид", "{t}~{lat}~{lon}~ж"), "cp1251")
    Path("stations.csv").write_text("name,lat,lon\nПляж,52.1,5.1", "utf-8")
    flags = "--calls log.csv --stations stations.csv --separator ~ --encoding cp1251 --out c"
    status, out, _ = command(f"city build {flags}")
    assert status == 0 and "not used: Вид." in out
    city = storage.load("c")
    assert (city.stations, city.log_options.separator) == (["Пляж"], "~")


def test_any_dialect_gives_the_same_calls_whatever_the_text_holds(inspect):
    generator = random.Random(0)
    for _ in range(60):
        mark, text = generator.choice(",;\t|"), io.StringIO()
        noise = generator.choice(",;|") + generator.choice(["", " "])
        pieces = generator.choice([["fall"], ["101", "7"], ["fall", "2023-01-01 10:00", "5"]])
        lengths = generator.choice([[1, 2, 5], [2], [4]])
        decimal = generator.choice(".,")
        rows = [["time", generator.choice(["notes", f"notes{noise}remarks"]), "lat", "lon"]]
        for n in range(generator.choice([1, 3, 20])):
            remark = noise.join(generator.choices(pieces, k=generator.choice(lengths)))
            rows.append([f"2023-09-18 10:{n:02}", remark, f"52{decimal}11", f"5{decimal}1{n}"])
        csv.writer(text, delimiter=mark).writerows([["Calls, by day"]] * (n % 2) + rows)
        found = inspect(text.getvalue())
        assert isinstance(found, dict), text.getvalue()
        assert (found["calls"], found["bbox"][1]) == (len(rows) - 1, 52.11), text.getvalue()
