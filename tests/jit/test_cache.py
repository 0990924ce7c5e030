import pytest

from dispatch_gym.jit import cache

FILES = {
    "core/types.py": "",
    "jit/decorators.py": "",
    "problem/steps.py": (
        "from dispatch_gym.shared import kernel\nfrom dispatch_gym.text import table"
    ),
    "problem/rules/nested.py": "",
    "shared/__init__.py": "from dispatch_gym.deeper.kernels import kernel",
    "shared/more.py": "import dispatch_gym.jit",
    "deeper/kernels.py": "import dispatch_gym.jit",
    "text/table.py": "",
    "other/kernels.py": "import dispatch_gym.jit",
}


def hash_with_edit(root, edited=None):
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n# edited" * (name == edited))
    return cache.source_hash(root, "problem")


@pytest.mark.parametrize("name", FILES)
def test_the_key_changes_with_every_file_that_kernels_can_come_from(name, tmp_path):
    has_changed = hash_with_edit(tmp_path / "a") != hash_with_edit(tmp_path / "b", name)
    assert has_changed == (not name.startswith(("text/", "other/")))


def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda: tmp_path / "user")
    folder = cache.cache_folder.__wrapped__("dispatch_gym.ambulance.engine.steps")
    assert folder.startswith(str(tmp_path / "user"))
