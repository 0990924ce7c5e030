import pytest
from printed import assert_readable

from dispatch_gym.io import export


def test_text_leans_left_and_numbers_right():
    assert export.finding(
        "b is more.", [["name", "n"], ["a", "1"], ["b", "200"]], note="Done."
    ) == ("b is more.\n\nname    n\n----  ---\na       1\nb     200\n\nDone.")


@pytest.mark.parametrize(
    ("rows", "text_columns"),
    [
        ([["policy", "mean"], ["x" * 300, "1.5"]], 1),
        ([["policy", "y" * 300], ["x", "1.5"]], 1),
        ([["policy", *"abcdefghijklmnopqrst"], ["x" * 70, *["123456.789"] * 20]], 1),
        ([list("abcdef"), ["x" * 40] * 6], 6),
    ],
)
def test_a_wide_table_fits_and_loses_nothing(rows, text_columns):
    text = export.finding(f"{'z' * 150} wins.", rows, text_columns)
    assert_readable(text, tables=1)
    for cell in rows[1][text_columns:]:
        assert text.count(cell) == rows[1].count(cell)
    assert text.count("x") >= "".join(rows[1]).count("x")


def test_a_long_rule_wraps_between_its_arguments():
    wrapped = export.wrapped("centrality:weight=0.2,measure=distance", 35)
    assert wrapped == "centrality:weight=0.2,\nmeasure=distance"


def test_repeated_names_are_numbered_without_a_clash():
    assert export.distinct(["a", "a (2)", "a", "b"]) == ["a", "a (2)", "a (3)", "b"]
