import pytest

from dispatch_gym import InputError
from dispatch_gym.rescue.from_tables import read_tables


@pytest.fixture
def read(tmp_path):
    def from_text(incidents, units="name,x,y,capabilities\nA,0,0,fire"):
        (tmp_path / "u.csv").write_text(units)
        (tmp_path / "i.csv").write_text(incidents)
        return read_tables(tmp_path / "u.csv", tmp_path / "i.csv", speed=60)

    return from_text


@pytest.mark.parametrize(
    "cell", ["90", "90 min", "90 Mins.", "1.5 h", '"1,5 hours"', "1h30", "1:30", "1:30:00"]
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
