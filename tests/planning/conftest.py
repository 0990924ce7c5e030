import pytest
from true_services import TOWN
from true_services.best_homes import with_homes
from what_if import built

from dispatch_gym.city import storage


@pytest.fixture(scope="session")
def town(town_files):
    return storage.load(town_files / "city")


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """The true town with four units at one station and none at two, and the folder of its city."""
    folder = tmp_path_factory.mktemp("crowded")
    service = with_homes(TOWN, ["Central", "Central", "East", "East", "Central", "Central"])
    built(service, folder, seed=1, days=28)
    return service, folder / "city"


@pytest.fixture
def short_runs(monkeypatch):
    import short_runs

    import dispatch_gym.planning.optimiser.optimise  # noqa: F401, so that its defaults stay whole

    short_runs.shorten(monkeypatch.setattr)
