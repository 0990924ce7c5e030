import pytest
import true_services
from what_if import built


@pytest.fixture(scope="session")
def town_files(tmp_path_factory):
    """Eight weeks of an independently simulated town, and in `city` the model built from them."""
    folder = tmp_path_factory.mktemp("town")
    built(true_services.TOWN, folder, seed=1)
    return folder
