"""What the conformance test needs to know about each problem. Files go in the current folder."""

from pathlib import Path

from episodes import trace_of


class Ambulance:
    short = {"calls": 80}  # noqa: RUF012

    @staticmethod
    def no_choice():
        return {"calls": 1, "start": [0], "pattern": [[0, 0], [0, 1]]}

    @staticmethod
    def objective(env):
        return env.response_times().sum()

    @staticmethod
    def futures():
        """Arguments for two worlds that look alike up to a minute, and that minute."""

        def world(hidden):
            known = [(1 + n // 5 * 8, n * 7 % 25, 0.5, n % 3 == 0) for n in range(100)]
            stuck = (0, 3, 300 + 50 * hidden, hidden)
            later = [(200 + hidden + n, (n + hidden) % 25, 1, 0) for n in range(5)]
            return {"trace": trace_of(stuck, *known, *later)}

        return world(False), world(True), 200


class City:
    short = {"days": 1, "units": 6}  # noqa: RUF012

    @staticmethod
    def no_choice():
        return {"replay": town_log("one.csv", [(0, 0, 20)]), "units": 1, "targets": 0}

    @staticmethod
    def objective(env):
        if env.main_metric == "late_fraction":
            return env.episode.timeline()["late"].sum()
        return env.response_times().sum()

    @staticmethod
    def futures():
        def world(hidden):
            known = [(10 * n + 10, n % 5, 15) for n in range(18)]
            later = [(300 + hidden + n, int(hidden), 9) for n in range(5)]
            calls = [(0, 3, 400 + 50 * hidden), *known, *later]
            return {"replay": town_log(f"{hidden}.csv", calls)}

        return world(False), world(True), 300


def town_log(name, calls):
    """From (minute, place, minutes on scene) for each call."""

    def stamp(minute):
        return f"2024-01-01 {minute // 60}:{minute % 60:02}"

    rows = [
        f"{stamp(minute)},{stamp(minute + 5)},{stamp(minute + 5 + scene)},40.00{place},-30.0{place}"
        for minute, place, scene in calls
    ]
    Path(name).write_text("\n".join(["received,on scene,available,lat,lon", *rows]))
    return name


PROBLEMS = {"ambulance": Ambulance, "city": City}
