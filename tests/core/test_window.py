import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from dispatch_gym.core.window import Window

matplotlib.use("agg")
BLACK, WHITE = (np.full((20, 30, 3), level, np.uint8) for level in (0, 255))


@pytest.fixture
def window():
    pyplot.close("all")
    return Window(fps=1000)


@pytest.fixture
def screen(monkeypatch, window):
    monkeypatch.setattr(Figure, "show", lambda figure: None)
    pyplot.close(pyplot.figure())  # loads the backend while it still admits to having no screen
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "pretend")


@pytest.mark.filterwarnings("error")
def test_with_no_screen_nothing_opens(window):
    window.show(BLACK)
    assert not pyplot.get_fignums()
    window.close()


def test_one_figure_shows_the_latest_picture_until_closed(window, screen):
    window.show(BLACK)
    window.show(WHITE)
    assert len(pyplot.get_fignums()) == 1
    assert np.array_equal(pyplot.gca().images[0].get_array(), WHITE)
    window.close()
    assert not pyplot.get_fignums()


def test_a_window_that_the_user_closed_stays_closed(window, screen):
    window.show(BLACK)
    pyplot.close("all")
    window.show(WHITE)
    assert not pyplot.get_fignums()
