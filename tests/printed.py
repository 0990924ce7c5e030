"""What every printed table promises: it fits 100 columns, and a sentence leads it."""

import re

RULE = re.compile(r"-+(  -+)+")


def assert_readable(text, tables=None):
    """Check a command's output. `tables` is how many it should have, if that is known."""
    *lines, last_line = text.rstrip().splitlines()
    if " in /" not in last_line:  # a path is never broken
        lines.append(last_line)
    assert [line for line in lines if len(line) > 100] == []
    blocks = text.split("\n\n")
    is_table = [any(map(RULE.fullmatch, block.splitlines())) for block in blocks]
    # A table that is too wide goes on in the next block.
    starts = [n for n, found in enumerate(is_table) if found and (n == 0 or not is_table[n - 1])]
    assert len(starts) == tables if tables else starts
    for start in starts:
        assert start > 0, "the output starts with a table"
        sentence = " ".join(blocks[start - 1].split())
        assert sentence.endswith("."), sentence
        assert ". " not in sentence, sentence
