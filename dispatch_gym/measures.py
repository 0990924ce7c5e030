"""How metrics are named and written for people."""

TITLES = {"mean_response": "Mean response", "late_fraction": "Late arrivals"}
_SHARES = ("within_", "utilisation", "late_fraction")


def title(metric: str) -> str:
    return TITLES.get(metric, metric.replace("_", " ").capitalize())


def heading(metric: str) -> str:
    """Short enough for a column."""
    return metric.replace("_response", "").replace("_fraction", "").replace("_", " ")


def is_share(metric: str) -> bool:
    return metric.startswith(_SHARES)


def cell(metric: str, value: float) -> str:
    if is_share(metric):
        return f"{value:.1%}"
    return f"{value:,.3f}" if metric == "mean_response" else f"{value:,.2f}"


def amount(metric: str, value: float) -> str:
    return cell(metric, value) + " min" * ("_response" in metric)
