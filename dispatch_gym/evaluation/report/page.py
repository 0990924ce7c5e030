"""The page: the answer, the differences, the distributions, and one episode of two policies."""

import base64
import hashlib
import io
import json
import math
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from dispatch_gym.core.illustrations import Distribution, Illustration, Replay, Schedules
from dispatch_gym.io.saved import FORMAT
from dispatch_gym.plots import distributions, gantt

MOST_CURVES = 4
_HERE = Path(__file__).parent


def render(result: Any, answer: str, featured: str | None = None) -> str:
    """`featured` is shown beside the reference; by default the best of the others."""
    others = sorted(
        set(result.labels) - {result.reference},
        key=lambda n: (n != featured, result.values(n).mean(), n),
    )
    shown = [result.reference, *others[: MOST_CURVES - 1]]
    script, style = (
        (_HERE / name).read_text(encoding="utf-8") for name in ("replay.js", "page.css")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    runners = {label: result.runners[label] for label in shown}
    seeds = range(result.seed, result.seed + result.episodes)
    illustrations = list(result.problem.illustrations(runners, seeds))
    if not any(isinstance(one, Distribution) for one in illustrations):
        title = result.problem.metric(result.main_metric).title
        samples = {label: result.values(label) for label in shown}
        illustrations.insert(
            0, Distribution("Outcomes", samples, "", title, "Episodes at or below (%)")
        )
    parts = [
        f"<h1>{escape(answer)}</h1><p class=note>{escape(result.title())}</p>",
        _differences(result),
        _outcomes(result),
        *(part for one in illustrations for part in _illustrate(one)),
        f"<script>{script}</script>" * any(isinstance(one, Replay) for one in illustrations),
    ]
    return f"""<!doctype html>
<html lang=en><head><meta charset=utf-8>
<meta name=viewport content="width=device-width, initial-scale=1">
<meta name=dispatch-gym-format content={FORMAT}>
<meta http-equiv=Content-Security-Policy
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline';
    script-src 'sha256-{digest}'">
<title>dispatch-gym: {escape(result.env_id)}</title><style>{style}</style></head>
<body>{"".join(parts)}</body></html>
"""


def _differences(result: Any) -> str:
    labels = sorted(result.labels, key=lambda label: result.values(label).mean())
    changes = [result.change(label) for label in labels]
    # Beyond a few times the best gain, one poor policy would squeeze the others into a dot.
    finite = [value for change in changes for value in change if math.isfinite(value)] or [0]
    low = min(*finite, 0)
    high = max(min(max(finite), max(-4 * low, 10)), 0)

    def place(value: float) -> str:
        return f"{3 + 94 * (min(value, high) - low) / (high - low or 1):.2f}%"

    rows = []
    for label, change in zip(labels, changes, strict=True):
        verdict = "better" if change.high < 0 else "worse" if change.low > 0 else "unclear"
        note = "reference" if label == result.reference else f"{change.text(1, unit='%')} {verdict}"
        marks = f'<line class=zero x1="{place(0)}" x2="{place(0)}" y1=0 y2=24 />'
        if math.isfinite(change.low):
            marks += f'<line x1="{place(change.low)}" x2="{place(change.high)}" y1=12 y2=12 />'
        if change.mean > high:
            marks += f'<text x="{place(high)}" y=17>&raquo;</text>'
        elif math.isfinite(change.mean):
            marks += f'<circle cx="{place(change.mean)}" cy=12 r=4 />'
        amount = result.problem.metric(result.main_metric).amount(result.values(label).mean())
        rows.append(
            f"<li class={verdict}><span class=name>{escape(label)}</span>"
            f"<svg height=24 aria-hidden=true>{marks}</svg><span><b>{amount}</b> {note}</span></li>"
        )
    return (
        f"<h2>{result.problem.metric(result.main_metric).title} against {escape(result.reference)}</h2>"
        "<p class=note>Every policy met the same episodes. Left is better, and the brackets and "
        f"lines are paired 95% intervals.</p><ul class=differences>{''.join(rows)}</ul>"
    )


def _outcomes(result: Any) -> str:
    metrics = result.shown_metrics
    head = "".join(
        f"<th>{escape(result.problem.metric(metric).heading)}</th>" for metric in metrics
    )
    rows = (
        f"<tr><th scope=row>{escape(label)}</th>"
        + "".join(
            f"<td>{result.problem.metric(m).cell(result.values(label, m).mean())}</td>"
            for m in metrics
        )
        for label in result.labels
    )
    return (
        "<details><summary>Every metric, as a mean over episodes</summary><div class=wide>"
        f"<table><tr><th>policy</th>{head}{''.join(rows)}</table></div></details>"
    )


def _illustrate(illustration: Illustration) -> Iterator[str]:
    if isinstance(illustration, Distribution):
        heading, *arguments = illustration
        figure = distributions.draw(*arguments, width=5)  # type: ignore[arg-type,misc]
        yield f"<h2>{escape(heading)}</h2>{_picture(figure, heading)}"
    elif isinstance(illustration, Schedules):
        yield "<h2>The first episode</h2>"
        for label, chart in illustration.charts.items():
            picture = _picture(gantt.draw(chart), "A Gantt chart")
            yield f"<h3>{escape(label)}</h3><div class=wide>{picture}</div>"
    else:
        content = json.dumps(illustration.data, separators=(",", ":")).replace("<", "\\u003c")
        yield (_HERE / "replay.html").read_text(encoding="utf-8")
        yield f'<script type="application/json" id=replay-data>{content}</script>'


def _picture(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=160)
    content = base64.b64encode(buffer.getvalue()).decode()
    width = round(figure.get_figwidth() * 105)
    return f'<img width={width} alt="{escape(description)}" src="data:image/png;base64,{content}">'
