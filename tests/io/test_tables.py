import pytest

from dispatch_gym import InputError
from dispatch_gym.io.tables import read_table

PLAIN = "0.5,1200\n3,4.25\n"


@pytest.fixture
def numbers(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, "test", **options)
        mark = table.decimal_mark(table.rows)
        return [[table.number(row, cell, "it", mark) for cell in row.cells] for row in table.rows]

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("# Zürich\n" + PLAIN).encode("cp1252"),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n\n")),
        *(PLAIN.replace(",", mark) for mark in (";", "\t", "|", " ", " , ")),
        "0,5;1200\n3;4,25",
        "sep=;\n0,5;1.200\n3;4,25",
        '"0.5","1,200"\n"3","4.25"',
        "0.5;1 200\n3;4.25",
        "5e-1,1.2E3\n+3,4.25\n\x1a",
        f"```csv\n{PLAIN}```\n",
        f"#####\n# weights, by row\n{PLAIN}",
        "\uff10\uff0e\uff15,1200\n3,4.25",
    ],
)
def test_spellings_of_one_table(numbers, content):
    assert numbers(content) == [[0.5, 1200], [3, 4.25]]


@pytest.mark.parametrize(
    "cell", ["#N/A", "#DIV/0!", "#NAME?", "#WERT!", "####", "nan", "inf", "", "ca. 3"]
)
def test_a_row_that_starts_with_no_number_is_refused_and_not_skipped(numbers, cell):
    with pytest.raises(InputError, match=r"table\.csv, line 2: it must be a number"):
        numbers(f"1,2\n{cell},3\n4,5\n")


@pytest.mark.parametrize("content", ['1,"1,740"\n2,3', "1;1.740\n2;3"])
def test_thousands_or_decimals_are_not_guessed(numbers, content):
    with pytest.raises(InputError, match=r"line 1.*thousands or a decimal"):
        numbers(content)


@pytest.mark.parametrize(
    ("content", "message"), [("", "empty"), ("# only this", "empty"), (b"PK\3\4\0\0\1", "not text")]
)
def test_files_with_no_table(numbers, content, message):
    with pytest.raises(InputError, match=message):
        numbers(content)


def test_a_file_over_the_limit(numbers):
    with pytest.raises(InputError, match="limit of 1 MB"):
        numbers("1,2\n" * 300_000, max_bytes=1_000_000)


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=f"Cannot read test file .*{path.name}"):
            read_table(path, "test")
