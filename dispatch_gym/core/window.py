"""The window of the `human` render mode."""

import time
from typing import Any

import numpy as np

DOTS_PER_INCH = 100
LONGEST_SIDE_INCHES = 10


class Window:
    """Shows pictures at `fps` a second at most. With no screen, or once closed, it does nothing."""

    def __init__(self, fps: float) -> None:
        self._interval = 1 / fps
        self._next_frame_at = 0.0
        self._has_opened = False
        self._image: Any = None

    def show(self, picture: np.ndarray) -> None:
        """Show a picture of [row, column, colour], and wait until the next one is due."""
        from matplotlib import pyplot

        if not self._has_opened:
            self._has_opened = True
            self._open(picture)
        if self._image is None or not pyplot.fignum_exists(self._image.figure.number):
            return
        self._image.set_data(picture)
        canvas = self._image.figure.canvas
        canvas.draw_idle()
        # A timeout of zero would run the event loop for ever.
        canvas.start_event_loop(max(self._next_frame_at - time.monotonic(), 0.001))
        self._next_frame_at = time.monotonic() + self._interval

    def close(self) -> None:
        """Close the window, if it is open."""
        if self._image is not None:
            from matplotlib import pyplot

            pyplot.close(self._image.figure)
            self._image = None

    def _open(self, picture: np.ndarray) -> None:
        from matplotlib import pyplot

        height, width = picture.shape[:2]
        scale = min(1 / DOTS_PER_INCH, LONGEST_SIDE_INCHES / max(height, width))
        figure = pyplot.figure(figsize=(width * scale, height * scale), dpi=DOTS_PER_INCH)
        manager = figure.canvas.manager
        if manager is None or figure.canvas.required_interactive_framework is None:
            pyplot.close(figure)
            return
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        self._image = axes.imshow(picture)
        manager.set_window_title("dispatch-gym")
        figure.show()
