import os

import pytest

from dispatch_gym import InputError
from dispatch_gym.io import files


def test_a_file_is_overwritten_only_when_asked(tmp_path):
    path = tmp_path / "new" / "a.txt"
    files.write(path, "one")
    with pytest.raises(InputError, match="exists"):
        files.write(path, "two")
    files.write(path, "three", overwrite=True)
    assert path.read_text() == "three"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    files.write(tmp_path / "a.txt", "one")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        files.write(tmp_path / "a.txt", "two", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["one"]
