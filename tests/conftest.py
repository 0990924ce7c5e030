import os
import shutil
from pathlib import Path

import pytest

from dispatch_gym.ambulance.catalogue import CATALOGUE
from dispatch_gym.cli import main


@pytest.fixture(scope="session")
def data():
    if "DISPATCH_GYM_DATA" not in os.environ:
        pytest.skip("set DISPATCH_GYM_DATA to the folder of public data")
    return Path(os.environ["DISPATCH_GYM_DATA"]).absolute()


@pytest.fixture
def restored_catalogue():
    """Forgets the rules that a test registers."""
    before = dict(CATALOGUE)
    yield
    CATALOGUE.clear()
    CATALOGUE.update(before)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `dispatch-gym` in an empty folder, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The folder of an agent trained briefly on the first example. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("agents") / "first"
    assert main(["train", "--steps", "200000", "--episodes", "100", "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="session")
def town_files(tmp_path_factory):
    """Eight weeks of an independently simulated town, and in `city` the model built from them."""
    import true_services
    from what_if import built

    folder = tmp_path_factory.mktemp("town")
    built(true_services.TOWN, folder, seed=1)
    return folder


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-quic"])
