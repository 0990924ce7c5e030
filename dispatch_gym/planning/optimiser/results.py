"""The files that hold a recommendation."""

from dispatch_gym.io import export, saved
from dispatch_gym.planning.optimiser.advice import Advice
from dispatch_gym.planning.report import charts, plans
from dispatch_gym.planning.report.content import Report, Table
from dispatch_gym.planning.report.exports import plan_files
from dispatch_gym.planning.scores import Verdict

_OF_A_TARGET = "target", "goal", "value", "low", "high", "verdict"


def result_files(advice: Advice, seed: int) -> dict[str, str]:
    """The content of each, by its name."""
    summary = {"format": saved.RESULT_FORMAT, "seed": seed, **advice.as_dict()}
    found = plan_files(advice.plan, advice.answer.planned)
    if advice.curve:
        found["curve.csv"] = export.as_csv(
            {
                "unit_hours": point.unit_hours,
                "is_today": point.is_today,
                "late_fraction": point.late,
                "standard": point.verdict.value,
                **{key: value for key, value in score.as_dict().items() if key in _OF_A_TARGET},
            }
            for point in advice.curve.points
            for score in point.scores
        )
    return {**found, "advice.json": export.as_json(summary), "report.html": report(advice).html()}


def report(advice: Advice) -> Report:
    page = plans.report(advice.tested)
    page.title, page.headline = "Recommendation", advice.headline()
    page.summary = [*page.summary * (not advice.tested.trust.obstacles), *advice.remarks()]
    page.trust.notes.insert(0, advice.method())
    if curve := advice.curve:
        scores = [point.scores[curve.hardest] for point in curve.points]
        rows = advice.curve_rows()
        marks = [(label, verdict == Verdict.MET) for label, verdict, *_ in rows[1:]]
        page.standard.curve = charts.curve([p.unit_hours for p in curve.points], scores, marks)
        page.details.insert(0, Table("Unit-hours against performance", rows, text_columns=2))
    return page
