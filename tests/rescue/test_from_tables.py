import pytest

from dispatch_gym import InputError, rescue
from dispatch_gym.rescue.from_tables import read_tables

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # a plain table needs no note


@pytest.fixture
def read(tmp_path):
    def from_text(incidents, units="name,x,y,capabilities\nA,0,0,fire", **options):
        (tmp_path / "u.csv").write_text(units)
        (tmp_path / "i.csv").write_text(incidents)
        return read_tables(tmp_path / "u.csv", tmp_path / "i.csv", speed=60, **options)

    return from_text


@pytest.mark.parametrize(
    "cell",
    [
        "90",
        "90 min",
        "90 Mins.",
        "1.5 h",
        '"1,5 hours"',
        "1h30",
        "1:30",
        "1:30:00",
        "5400 s",
        "1 hour 30 minutes",
    ],
)
def test_spellings_of_ninety_minutes(read, cell):
    content = read(f"x,y,severity,needs,duration\n3,4,high,fire,{cell}")
    assert (content["processing"].tolist(), content["severity"]) == ([[90]], [4])


def test_another_column_shows_that_a_comma_sets_off_thousands(read):
    content = read(
        'x (m),y (m),severity,needs,duration,deadline\n"3,000","4,000",1,fire,2.5,"1,440"\n'
        "0,0,1,fire,1,"
    )
    assert (content["start_travel"].tolist(), content["deadline"]) == ([[5, 0]], [1440, None])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('3,4,1,fire,"1,440"', "line 2: duration '1,440' could be thousands"),
        ("3,4,-1,fire,5", "line 2: 'incident 1' has the severity '-1'"),
        ("3,,1,fire,5", "line 2: 'incident 1' has the y ''"),
        ("3,4,1,fire,medical,5", r"line 2: more cells.*fire\+medical"),
    ],
)
def test_bad_rows_are_refused_by_line(read, row, cause):
    with pytest.raises(InputError, match=cause):
        read(f"x,y,severity,needs,duration\n{row}")


def solved(content):
    plan = rescue.solve(content, "exact")
    names = plan.instance.unit_names
    return plan.harm, [(names[visit.unit], visit.arrives, visit.ends) for visit in plan.visits]


LEAK = "name,x,y,severity,needs,duration\nLeak,3,0,2,fire,5"
PAIR = "name,x,y,capabilities\nNear,0,0,fire\nFar,10,0,fire + medic"


def with_column(table, heading, *cells):
    return "\n".join(
        f"{row},{cell}" for row, cell in zip(table.split("\n"), [heading, *cells], strict=True)
    )


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("available from", "45"),
        ("Free From", "45 min"),
        ("ready_at", "45"),
        ("AvailableAt (h)", "0.75"),
        ("shift start", "45"),
    ],
)
def test_a_unit_waits_until_it_is_available(read, heading, cell):
    assert solved(read(LEAK, with_column(PAIR, heading, cell, ""))) == (24, [("Far", 7, 12)])
    assert solved(read(LEAK, with_column(PAIR, heading, cell, "99"))) == (106, [("Near", 48, 53)])


@pytest.mark.parametrize(
    ("heading", "cells"), [("available", ("no", "yes")), ("status", ("Off duty", "ok"))]
)
def test_a_unit_that_is_not_in_service_is_left_out(read, heading, cells):
    with pytest.warns(UserWarning, match="Left out .* 'Near'"):
        assert solved(read(LEAK, with_column(PAIR, heading, *cells))) == (24, [("Far", 7, 12)])


@pytest.mark.parametrize(
    ("heading", "cell", "km_h"),
    [
        ("speed", "20", 20),
        ("speed", "", 60),
        ("Speed (mph)", "10", 16.09344),
        ("speed (mph)", "20 km/h", 20),
        ("avg speed", "10mph", 16.09344),
        ("speed_m_s", "5", 18),
        ("knots", "10", 18.52),
    ],
)
def test_a_unit_has_its_own_speed_on_every_leg(read, heading, cell, km_h):
    incidents = "x,y,severity,needs,duration\n11,0,9,medic,5\n14,0,1,medic,5"
    _, visits = solved(read(incidents, with_column(PAIR, heading, "90", cell)))
    assert [arrives for _, arrives, _ in visits] == pytest.approx([60 / km_h, 240 / km_h + 5])


@pytest.mark.parametrize("heading", ["due by", "Due", "latest", "needed by", "finish_by (min)"])
def test_names_of_a_deadline(read, heading):
    assert solved(read(with_column(LEAK, heading, "6")))[0] == 2 * (8 + 10 * 2)


@pytest.mark.parametrize(
    "needs",
    ["fire + fire", "2 fire", "fire x2", "2x fire", "2 × Fire", "fire (2)", "two fire", "2xfire"],
)
def test_two_of_a_capability_are_two_units(read, needs):
    incidents = LEAK.replace("fire", needs)
    assert solved(read(incidents, PAIR)) == (24, [("Near", 3, 8), ("Far", 7, 12)])
    with pytest.raises(InputError, match="'Leak' still needs 2 different units with 'fire', and 1"):
        solved(read(incidents))


def test_a_column_may_count_the_units(read):
    assert read(with_column(LEAK, "units needed", "2"), PAIR)["requires"] == [["fire", "fire"]]
    mixed = with_column(LEAK.replace("fire", "fire + medic"), "No. of units", "2")
    with pytest.warns(UserWarning, match="counts units with any of the needs"):
        assert solved(read(mixed, PAIR)) == (24, [("Near", 3, 8), ("Far", 7, 12)])


def test_a_need_may_be_plural_and_a_capability_may_have_a_number(read):
    units = "x,y,capabilities\n0,0,medical + type 2 + 4x4\n0,0,medical"
    with pytest.warns(UserWarning, match="'medics' is read as the capability 'medical'"):
        content = read(LEAK.replace("fire", "2 medics + type 2 + 4x4"), units)
    assert content["requires"] == [["medical", "medical", "type 2", "4x4"]]


@pytest.mark.parametrize(
    ("heading", "cells", "severities", "told"),
    [
        ("severity", ["Green", "RED", "yellow"], [1, 4, 3], "red = 4, yellow = 3, green = 1"),
        ("severity", ["red", "amber", "green"], [4, 3, 1], "amber = 3"),
        ("triage", ["orange", "amber", "yellow"], [3.5, 3.5, 3], "orange = 3.5"),
        ("triage", ["immediate", "urgent", "delayed", "minor"], [4, 3.5, 3, 1], "minor = 1"),
        ("priority", ["1", "3", "2"], [5, 3, 4], "1 as the MOST urgent"),
        ("urgency", ["1", "9"], [9, 1], "1 as the MOST urgent"),
        ("severity", ["P1", "Cat 2", "P3 - Green"], [5, 4, 1], "1 as the MOST urgent"),
    ],
)
def test_scales_of_severity_are_told(read, heading, cells, severities, told):
    rows = "".join(f"\n1,1,fire,5,{cell}" for cell in cells)
    with pytest.warns(UserWarning, match=told):
        assert read(f"x,y,needs,duration,{heading}{rows}")["severity"] == severities


@pytest.mark.parametrize(
    ("reported", "deadline", "start", "minutes"),
    [
        ("", "16:45", "16:00", (None, 45)),
        ("4:10 pm", "4:45 PM", "16:00", (10, 45)),
        ("16h10", "1h30", "16:00", (10, 90)),
        ("23:58", "00:30", "23:50", (8, 40)),
        ("00:05", "45", "23:50", (15, 45)),
        ("2031-05-06 23:58", "2031-05-08T00:30", "2031-05-06 23:50", (8, 1480)),
        ("2031-05-06T10:10Z", "2031-05-06T12:30+02:00", "2031-05-06T11:00+01:00", (10, 30)),
        ("30/06/2031 23:58", "01/07/2031 00:30", "30/06/2031 23:50", (8, 40)),
    ],
)
def test_clock_times_count_from_the_start(read, reported, deadline, start, minutes):
    content = read(with_column(LEAK, "reported,deadline", f"{reported},{deadline}"), start=start)
    assert (*content["reported"], *content["deadline"]) == minutes


@pytest.mark.parametrize(
    ("reported", "deadline", "start", "minutes", "told"),
    [
        ("23:45", "00:10", None, (0, 25), "Minute 0 is 23:45"),
        ("48000.5", "48000.53125", None, (0, 45), "Minute 0 is"),
        ("05/06/2031 23:45", "06/06/2031 00:10", None, (0, 25), "day first|Minute 0"),
        ("06/05/2031 23:45", "06/06/2031 00:10", None, (0, 25), "month first|Minute 0"),
        ("", "16:45", None, (None, 1005), "If it is a time of day, give --start"),
        ("0:20", "1:30", None, (20, 90), "If it is a time of day, give --start"),
        ("23:50", "00:30", "00:10", (-20, 20), "Reported before the start"),
        ("", "1:30", "14:00", (None, 690), "on the next day"),
        ("", "1645", "16:00", (None, 1645), "write them like 14:30"),
        ("", "2031-05-07 09:00", "14:00", (None, 1140), "taken to be on 2031-05-06"),
    ],
)
def test_what_is_assumed_of_times_is_told(read, reported, deadline, start, minutes, told):
    with pytest.warns(UserWarning, match=told):
        content = read(with_column(LEAK, "reported,due", f"{reported},{deadline}"), start=start)
    assert (*content["reported"], *content["deadline"]) == minutes


def test_the_first_report_is_found_over_midnight(read):
    rows = "".join(f"\n1,1,1,fire,1:30,{time}" for time in ("00:20", "23:30", "02:00"))
    with pytest.warns(UserWarning, match="Minute 0 is 23:30"):
        content = read(
            f"x,y,severity,needs,duration,call time{rows}",
            with_column(PAIR, "free from", "22:00", "00:15"),
        )
    assert (content["reported"], content["available"]) == ([50, 0, 150], [0, 45])
    assert content["processing"][0].tolist() == [90] * 3


def test_a_unit_comes_free_on_the_day_of_the_start_where_it_can(read):
    units = with_column(PAIR, "free from", "21:30", "06:00")
    assert read(LEAK, units, start="08:00")["available"] == [810, 0]
    with pytest.warns(UserWarning, match="before the start: '06:00'"):
        assert read(LEAK, units, start="14:00")["available"] == [450, 0]


def test_harm_counts_from_a_report_before_the_start(read):
    with pytest.warns(UserWarning, match="before the start"):
        assert solved(read(with_column(LEAK, "reported", "08:50"), start="9:00"))[0] == 2 * 18


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("deadline", "4:45 pm", "Give --start too"),
        ("deadline", "tomorrow 9:00", "or a time such as 14:30"),
        ("deadline", "2031-05-06", "or a time such as 14:30"),
        ("deadline", "2031-02-31 10:00", "or a time such as 14:30"),
        ("units needed", "1.5", "a whole number from 1"),
    ],
)
def test_bad_optional_cells_are_refused(read, heading, cell, cause):
    with pytest.raises(InputError, match=f"line 2: 'Leak' has the .*{cause}"):
        read(with_column(LEAK, heading, cell))


@pytest.mark.parametrize(
    ("incidents", "units", "told"),
    [
        (with_column(LEAK, "due to,priority", "frost,1"), PAIR, "i.csv: .* used: due to, priority"),
        (LEAK, with_column(PAIR, "start", "Depot", "Quay"), "u.csv: Columns not used: start"),
        (LEAK, with_column(PAIR, "shift ends", "60", ""), "given work after its shift ends"),
        (LEAK, with_column(PAIR, "available", "1", "0"), "If 1 means yes"),
        (LEAK.replace("3,0", "7000,0"), PAIR, "'Leak' and the nearest unit takes up to 5 days"),
        (LEAK, PAIR.replace("10,0", "603,0"), "'Far' and the nearest incident .* 10 hours"),
        (LEAK.replace(",5", ",7200"), PAIR, "takes up to 120 hours"),
        (with_column(LEAK, "reported,deadline", "30,20"), PAIR, "comes before the report"),
        (LEAK.replace("3,0", "4.91,52.31"), "x,y,skills\n4.9,52.3,fire", "If they are degrees"),
        (LEAK, PAIR.replace("Far", "Near"), r"later ones are called 'Near \(2\)'"),
    ],
)
def test_what_is_unused_or_looks_wrong_is_told(read, incidents, units, told):
    with pytest.warns(UserWarning, match=told):
        solved(read(incidents, units))


@pytest.mark.parametrize(
    ("axes", "start", "scene"),
    [
        ("x,y", "410000,290000", "416000,298000"),
        ("easting,northing", "0,0", "6000,8000"),
    ],
)
def test_large_coordinates_are_metres(read, axes, start, scene):
    incidents = f"{axes},severity,needs,duration\n{scene},1,fire,5"
    with pytest.warns(UserWarning, match="read as metres"):
        assert read(incidents, f"{axes},skills\n{start},fire")["start_travel"] == pytest.approx(10)


def test_a_projected_table_can_meet_one_in_degrees(read):
    incidents = "easting,northing,severity,needs,duration\n500000,10000,1,fire,5"
    content = read(incidents, "lat,lon,skills\n0,3,fire", crs="EPSG:32631")
    assert content["start_travel"] == pytest.approx(10, abs=0.1)


def in_degrees(*places):
    return "lat,lon,severity,needs,duration" + "".join(f"\n{at},1,fire,5" for at in places)


@pytest.mark.parametrize(
    ("start", "right", "wrong"),
    [
        ("48.1,11.5", ["48.2,11.6", "48.3,11.4"], ["48.2,11.6", "11.4,48.3"]),
        ("35.6,139.7", ["35.7,139.8", "35.5,139.6"], ["139.8,35.7", "139.6,35.5"]),
    ],
)
def test_lat_and_lon_are_swapped_back_where_the_tables_tell(read, start, right, wrong):
    units = f"lat,lon,skills\n{start},fire"
    with pytest.warns(UserWarning, match="swapped back for .*'incident 2'"):
        mended = read(in_degrees(*wrong), units)
    assert (mended["start_travel"] == read(in_degrees(*right), units)["start_travel"]).all()


def test_a_whole_table_that_may_be_the_swapped_one_is_refused(read):
    with pytest.raises(InputError, match="Lat and lon seem to be swapped"):
        read(in_degrees("11.6,48.2", "11.4,48.3"), "lat,lon,skills\n48.1,11.5,fire")


def test_the_tables_may_come_in_either_order(read):
    incidents = LEAK.replace("severity", "priority").replace(",2,", ",high,")
    assert solved(read(PAIR, incidents)) == (32, [("Near", 3, 8)])
