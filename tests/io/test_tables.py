import csv
import io
import random

import openpyxl
import pytest

from dispatch_gym import InputError
from dispatch_gym.io import csv_files, tables
from dispatch_gym.io.tables import Table, TableFile

PLAIN = "a,b\n0.5,1200\n3,4.25\n"


@pytest.fixture
def file_of(tmp_path):
    def write(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return TableFile(path, "test", **options)

    return write


@pytest.fixture
def numbers(file_of):
    def read(content, **options):
        file = file_of(content, numeric=True, **options)
        rows = Table(file, expected_names=("a", "b")).all_rows()
        columns = (
            file.parse_numbers(rows.column(n), rows.lines, "it", context=rows.cells_in([0, 1]))
            for n in (0, 1)
        )
        return [list(row) for row in zip(*columns, strict=True)]

    return read


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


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
        "a;b\n0,5;1200\n3;4,25",
        PLAIN.replace("3", "3\0\0"),
        "sep=;\na;b\n0,5;1.200\n3;4,25",
        "Weights, by row\na;b\n0,5;1200\n3;4,25",
        'a,b\n"0.5", "1,200"\n"3","4.25"',
        "a;b\n0.5;1 200\n3;4.25",
        "a,b\n5e-1,1.2E3\n+3,4.25\n\x1a",
        f"```csv\n{PLAIN}```\n",
        f"#####\n# weights, by row\n{PLAIN}",
        "a,b\n\uff10\uff0e\uff15,1200\n3,4.25",
        pytest.param(workbook([["Title"], [], ["a", "b"], [0.5, 1200], [3, 4.25]]), id="xlsx"),
    ],
)
def test_spellings_of_one_table(numbers, content):
    assert numbers(content) == [[0.5, 1200], [3, 4.25]]


@pytest.mark.parametrize("block_bytes", [7, 100, 1_000_000])
def test_rows_and_their_lines_equal_the_standard_librarys(file_of, monkeypatch, block_bytes):
    monkeypatch.setattr(csv_files, "BLOCK_BYTES", block_bytes)
    generator, text = random.Random(0), io.StringIO()
    cells = ["a", "", "b c", "1,5", 'say "hi"', "two\nlines", "é", "x\n\ny"]
    written = [["first", *generator.choices(cells, k=generator.randint(1, 5))] for _ in range(150)]
    csv.writer(text, lineterminator="\n").writerows(written)
    reader = csv.reader(io.StringIO(text.getvalue()))
    last_lines = [reader.line_num for _ in reader]

    blocks = list(file_of(text.getvalue()).blocks())
    assert [row for rows in blocks for row in rows.as_lists()] == written
    assert [line - 1 for rows in blocks for line in rows.lines] == [0, *last_lines[:-1]]


@pytest.mark.parametrize("mark", [";", "|"])
def test_a_separator_in_the_text_of_a_comma_file_stays_text(file_of, mark):
    table = Table(file_of("id,actions,lat\n" + f"7,Assess{mark} Treat,40.5\n" * 3))
    assert table.columns == ["id", "actions", "lat"]
    assert table.sample.column(1) == [f"Assess{mark} Treat"] * 3


def test_rows_that_do_not_fit_the_header_are_counted_or_refused(file_of):
    content = "Calls\nname,,name\nA,1,x\nname,,name\nB,2,y,surplus\nC\n"
    table = Table(file_of(content))
    assert table.columns == ["name", "column 2", "name (2)"]
    assert [cell for rows in table.blocks() for cell in rows.column(2)] == ["x", ""]
    assert table.skipped == {"a repeated header": 1, "more cells than the header has": 1}
    with pytest.raises(InputError, match=r"line 5: more cells than the header has\. Mend it\."):
        Table(file_of(content), wide_row_fix="Mend it.").all_rows()


@pytest.mark.parametrize(
    "cell", ["#N/A", "#DIV/0!", "#NAME?", "#WERT!", "####", "nan", "inf", "", "ca. 3"]
)
def test_a_row_that_starts_with_no_number_is_refused_and_not_skipped(numbers, cell):
    with pytest.raises(InputError, match=r"table\.csv, line 3: it must be a number"):
        numbers(f"a,b\n1,2\n{cell},3\n4,5\n")


@pytest.mark.parametrize("content", ['a,b\n1,"1,740"\n2,3', "a;b\n1;1.740\n2;3"])
def test_thousands_or_decimals_are_not_guessed(numbers, content):
    with pytest.raises(InputError, match=r"line 2.*thousands or a decimal.*1740 or as 1\.7400"):
        numbers(content)


def test_a_workbooks_numbers_are_never_taken_for_thousands(numbers):
    assert numbers(workbook([["a", "b"], ["0,5", 1.125]])) == [[0.5, 1.125]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only this", "empty"),
        ("a,b\n", "no rows"),
        ("a,b\n1,c(2, 3)\n", "line 2: more cells.*quotes"),
        ('a,b\n1,2\n3,"4\n5,6\n7,8\n', "line 3.*open quote"),
        (b"\x89PNG\0\0\1\2", "not text"),
        (b"PK\3\4\0\0\1", "Save it as CSV"),
    ],
)
def test_files_with_no_table(numbers, content, message):
    with pytest.raises(InputError, match=message):
        numbers(content)


@pytest.mark.parametrize("kind", ["\n", "\r\n", "\r", "workbook"])
def test_the_row_limit_holds_for_every_kind_of_file(numbers, monkeypatch, kind):
    def content(count):
        rows = [["a", "b"], *[["1", "2"]] * count]
        return workbook(rows) if kind == "workbook" else kind.join(map(",".join, rows))

    monkeypatch.setattr(tables, "MAX_ROWS", 200)
    assert len(numbers(content(200))) == 200
    with pytest.raises(InputError, match="limit of 200 rows"):
        numbers(content(300))


def test_the_row_limit_holds_when_line_endings_are_mixed(numbers, monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 200)
    with pytest.raises(InputError, match="limit of 200 rows"):
        numbers("a,b\n" + "1,2\r3,4\n" * 150)


def test_a_file_over_the_size_limit(numbers):
    with pytest.raises(InputError, match="limit of 1 MB"):
        numbers("1,2\n" * 300_000, max_bytes=1_000_000)


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=f"Cannot read test file .*{path.name}"):
            TableFile(path, "test")


def test_a_given_separator_wins_where_the_file_has_it(file_of):
    assert Table(file_of("a;b,c\n1;2,3", separator=",")).columns == ["a;b", "c"]
    assert Table(file_of("a b\tc\n1 2\t3", separator="tab")).columns == ["a b", "c"]
    assert Table(file_of("sep=~\na~b\n1~2")).columns == ["a", "b"]
    other = file_of(PLAIN, separator=";")
    assert Table(other).columns == ["a", "b"]
    assert "no ';'" in other.notes[0]
    with pytest.raises(InputError, match="--separator takes one"):
        file_of(PLAIN, separator="||")


@pytest.mark.parametrize(
    ("saved_as", "given", "name", "note"),
    [
        ("cp1251", "cp1251", "Швидкий", None),
        ("cp1251", None, "Øâèäêèé", "Windows-1252 is assumed"),
        ("cp1251", "utf-8", "\ufffd" * 7, "not utf-8"),
        ("utf-8", "cp1251", "Швидкий", "It is utf-8"),
        ("utf-8-sig", "UTF8", "Швидкий", None),
        ("utf-16", "utf-16", "Швидкий", None),
    ],
)
def test_a_doubtful_encoding_is_named(file_of, saved_as, given, name, note):
    file = file_of("name,n\nШвидкий,1".encode(saved_as), encoding=given)
    assert Table(file).sample.column(0) == [name]
    assert [note in text for text in file.notes] == [True] * bool(note)


def test_rows_that_a_stray_quote_swallows_are_named(file_of):
    file = file_of('a,b,c\n1,"Al,3\n4,Bo,6\n7,Cy",9\n1,"Main St\nTown, ST",3')
    assert len(Table(file).sample) == 2
    assert "line 2" in file.notes[0] and "stray quote" in file.notes[0]


def test_a_workbook_is_held_to_the_callers_size_limit_when_unpacked(file_of):
    content = workbook([["x" * 30_000 + str(n)] for n in range(40)])
    assert len(content) < 100_000
    with pytest.raises(InputError, match="unpacked, is over the limit of 1 MB"):
        file_of(content, max_bytes=1_000_000)
