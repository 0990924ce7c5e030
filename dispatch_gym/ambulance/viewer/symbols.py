"""How units, calls and hospitals are drawn, on a grid or a city's map."""

import math
from functools import cache
from typing import Any

from PIL import ImageDraw, ImageFont

Canvas = ImageDraw.ImageDraw
Point = tuple[float, float]

# By `unit_status`. Each status has its own shape and letter, so colour is never the only cue.
STATUS_NAMES = (
    "idle",
    "driving to a call here",
    "on scene",
    "driving to hospital",
    "out of service",
    "at hospital",
)
STATUS_LETTERS = "irstoh"
STATUS_COLOURS = ("#009e73", "#0072b2", "#56b4e9", "#cc79a7", "#bbbbbb", "#f0e442")
STATUS_CORNERS = (
    tuple((math.cos(k * math.pi / 12), math.sin(k * math.pi / 12)) for k in range(24)),
    ((0, -1), (1, 0.85), (-1, 0.85)),
    ((-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)),
    ((0, -1), (1, 0), (0, 1), (-1, 0)),
    ((-1, -0.3), (1, -0.3), (1, 0.3), (-1, 0.3)),
    ((0, 1), (1, -0.85), (-1, -0.85)),
)
INK, PAPER, GRID_LINE, CALL, BUSIEST = "#1a1a1a", "#ffffff", "#c8c8c8", "#b02e00", (250, 214, 140)

LEGEND_PITCH = 30


def draw_legend(canvas: Canvas, counts: Any, corner: Point, more: list[str]) -> float:
    """For the statuses that are counted. Returns the height of the first of the further labels."""
    labels = [f"{name} ({count})" for name, count in zip(STATUS_NAMES, counts, strict=False)]
    labels += ["calls waiting", "hospital", "the decision", *more]
    x, rows = corner[0] + 10, [corner[1] + 14 + LEGEND_PITCH * n for n in range(len(labels))]
    for y, label in zip(rows, labels, strict=True):
        canvas.text((x + 20, y), label, INK, font(14), anchor="lm")
    for status in range(len(counts)):
        draw_unit(canvas, (x, rows[status]), 20, status)
    calls, hospital, decision, further, *_ = rows[len(counts) :]
    draw_calls(canvas, (x + 10, calls), 20, "n")
    draw_hospital(canvas, (x, hospital), 20)
    draw_frame(canvas, (x - 10, decision - 10), 20)
    return further


def draw_unit(canvas: Canvas, centre: Point, width: float, status: int) -> None:
    x, y = centre
    outline = [(x + dx * width / 2, y + dy * width / 2) for dx, dy in STATUS_CORNERS[status]]
    canvas.polygon(outline, STATUS_COLOURS[status], INK)


def draw_calls(canvas: Canvas, right: Point, height: float, label: str) -> None:
    x, y = right
    face = font(max(round(height * 0.7), 10))
    width = max(height, face.getlength(label) + height / 4)
    canvas.rounded_rectangle((x - width, y - height / 2, x, y + height / 2), height // 4, CALL)
    canvas.text((x - width / 2, y), label, PAPER, face, anchor="mm")


def draw_hospital(canvas: Canvas, centre: Point, width: float) -> None:
    x, y = centre
    canvas.rectangle((x - width / 2, y - width / 2, x + width / 2, y + width / 2), INK)
    canvas.text(centre, "H", PAPER, font(round(width * 0.85)), anchor="mm")


def draw_frame(canvas: Canvas, corner: Point, cell: int) -> None:
    x, y = corner
    canvas.rectangle((x - 2, y - 2, x + cell + 2, y + cell + 2), outline=INK, width=4)


@cache
def font(size: int) -> Any:
    return ImageFont.load_default(size)
