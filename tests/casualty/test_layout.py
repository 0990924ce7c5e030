import warnings

import gymnasium as gym
import numpy as np
import pytest
from episodes import play

from dispatch_gym import InputError
from dispatch_gym.casualty.parameters import DATA
from dispatch_gym.casualty.routing import STRATEGIES
from dispatch_gym.casualty.scenario import SHIPPED_SCENARIOS, read_scenario
from dispatch_gym.casualty.streets import disrupted
from dispatch_gym.roads import geometry, median_minutes

COUNTS = {"site": "t2 = 1", "hospital": "capacity = 9\nambulances = 1", "fire_station": "crews = 1"}
KM, DEGREES = ("x", "y"), ("lon", "lat")


@pytest.fixture
def write(tmp_path):
    """Write a scenario from text and from places, each a kind and two coordinates by its name."""

    def written(places, axes=KM, top=""):
        tables = (
            f'[[{kind}]]\nname = "{name}"\n{axes[0]} = {x}\n{axes[1]} = {y}\n{COUNTS[kind]}\n'
            for name, (kind, x, y) in places.items()
        )
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.toml"
        path.write_text(f"{top}\n{''.join(tables)}")
        return path

    return written


@pytest.fixture
def avenue(tmp_path):
    """The line of a scenario that names a road from 9°E to 9.1°E, with a node every 0.01°."""
    nodes = "".join(f"{n},{9 + n / 100},45\n" for n in range(11))
    edges = "".join(f"{n},{n + 1},no\n" for n in range(10))
    (tmp_path / "nodes.csv").write_text(f"id,lon,lat\n{nodes}")
    (tmp_path / "edges.csv").write_text(f"u,v,oneway\n{edges}")
    return 'roads = ["nodes.csv", "edges.csv"]'


def distances(given, names=None, rate=None, **arguments):
    scenario = read_scenario(given, **arguments)
    km = disrupted(scenario.streets.km, rate, np.random.default_rng(1))
    rows = [scenario.place_names.index(name) for name in names or scenario.place_names]
    return scenario.streets.shortest_km(km)[np.ix_(rows, rows)]


@pytest.mark.filterwarnings("ignore:.*Check its position")
@pytest.mark.parametrize("seed", range(12))
def test_in_a_given_area_no_place_moves_another(write, seed):
    generator = np.random.default_rng(seed)
    axes, centre = (DEGREES, np.array([24.9, 60.2])) if seed % 3 == 0 else (KM, np.zeros(2))

    def drawn(kind):
        km = generator.uniform(-1, 1, 2) * generator.choice([0.02, 1.5, 1.5, 6, 40, 300])
        return kind, *(geometry.off_plane(km, centre) if axes == DEGREES else km)

    places = {f"{kind} {n}": drawn(kind) for kind in COUNTS for n in range(3)}
    x, y = (centre + np.array([[-1], [1]]) * (0.02 if axes == DEGREES else 1.5)).T.tolist()
    area = f"area = {{ {axes[0]} = {x}, {axes[1]} = {y} }}"
    before = write(places, axes, area)
    for kind in COUNTS:
        others = {name: place for name, place in places.items() if name != f"{kind} 0"}
        for changed in (others, {**places, f"{kind} 0": drawn(kind)}, {"+": drawn(kind), **places}):
            after = write(changed, axes, area)
            for rate in (None, 0.5):
                assert (distances(after, others, rate) == distances(before, others, rate)).all()

    points = np.array([place[1:] for place in places.values()])
    points = points if axes == DEGREES else geometry.off_plane(points, centre)
    km, straight = distances(before), geometry.straight_km(points[:, None], points)
    assert km == pytest.approx(km.T)
    detours = km[straight > 0] / straight[straight > 0]
    assert 0.7 < detours.min() <= detours.max() < 2.5
    assert 1.1 < np.median(detours) < 1.45


@pytest.mark.filterwarnings("ignore:.*Check its position")
@pytest.mark.parametrize("seed", range(12))
def test_far_or_idle_places_leave_a_towns_distances_alone(write, seed):
    generator = np.random.default_rng(seed)
    kinds = ["site", "hospital", *generator.choice(list(COUNTS), seed // 2)]
    town = {f"{k} {n}": (k, *generator.uniform(-1.5, 1.5, 2)) for n, k in enumerate(kinds)}
    before = distances(write(town), town)
    for kind in COUNTS:
        bearing, km = generator.uniform(0, 7), generator.choice([11, 25, 60, 300])
        far = {"+": (kind, km * np.cos(bearing), km * np.sin(bearing))}
        np.testing.assert_array_equal(distances(write(far | town), town), before)
    idle = "[[hospital]]\nname = 'Idle'\nx = 2.5\ny = 0\ncapacity = 0"
    assert (distances(write(town, top=idle), town) == before).all()


def test_a_town_with_no_far_place_has_the_grid_around_all_its_places(write):
    town = {"A": ("site", 0, 0), "B": ("hospital", 4, 1), "C": ("fire_station", -1, 2)}
    spanned = write(town, top="area = { x = [-1, 4], y = [0, 2] }")
    assert (distances(write(town)) == distances(spanned)).all()


@pytest.mark.parametrize("has_area", [True, False])
@pytest.mark.parametrize("name", SHIPPED_SCENARIOS)
def test_an_idle_far_hospital_changes_nothing_in_a_shipped_scenario(write, name, has_area):
    text = (DATA / f"{name}.toml").read_text().replace("\narea", "\narea" if has_area else "\n#")
    path = write({}, top=f'{text}[[hospital]]\nname = "Remote"\nx = -30\ny = 40\ncapacity = 0')
    assert (distances(path, read_scenario(name).place_names) == distances(name)).all()
    assert 50 < distances(path, ["Site A", "Remote"])[0, 1] < 75
    envs = [
        gym.make("MassCasualty-v0", scenario=given, routing="aiar", disruption_rate=1).unwrapped
        for given in (name, path)
    ]
    for env in envs:
        play(env, "triage-greedy")
    assert envs[0].metrics() == envs[1].metrics()


def test_fewer_sites_leave_a_files_distances_alone(write):
    path, kept = write({}, top=(DATA / "five-sites.toml").read_text()), ["Site A", "East Hospital"]
    assert (distances(path, kept, sites=2) == distances(path, kept)).all()


@pytest.mark.parametrize("name", STRATEGIES)
def test_every_strategy_drives_the_whole_way_to_a_far_place(write, name):
    path = write({"Mill": ("site", 0, 0), "County": ("hospital", 45, 20)})
    scenario, minutes = read_scenario(path), float(median_minutes(distances(path)[0, 1]))
    strategy = STRATEGIES[name](scenario.streets, scenario.streets.km, scenario.parameters, 0.9, 0)
    journey = strategy.drive(0, 0, 1, 0)
    strategy.learn(journey)
    assert minutes > median_minutes(np.hypot(45, 20))
    assert [journey.minutes, strategy.predicted[0, 1]] == pytest.approx([minutes, minutes])


def test_only_places_at_one_position_are_no_distance_apart(write, avenue):
    places = {"A": ("site", 9, 45), "B": ("hospital", 9, 45.001), "C": ("fire_station", 9, 45.001)}
    generated, given = (distances(write(places, DEGREES, top)) for top in ("", avenue))
    assert 0.111 < generated[0, 1] < 0.17
    assert [given[0, 1], given[1, 0]] == pytest.approx([0.1112, 0.1112], abs=1e-4)
    assert generated[1, 2] == given[1, 2] == 0


def test_on_given_roads_no_place_draws_the_others_together(write, avenue):
    places = {"A": ("site", -0.8, 0), "B": ("hospital", 0.8, 0)}
    for more in ({}, {"C": ("hospital", 3.9, 0)}):
        km = distances(write(places | more, top=avenue))
        assert km[0, 1] == pytest.approx(2 * 0.7863, abs=1e-3)
    with pytest.raises(InputError, match=r"C is 26\.1 km from the roads"):
        read_scenario(write({**places, "C": ("hospital", 30, 0)}, top=avenue))


def test_an_area_that_shrinks_to_fit_the_roads_is_named(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,lon,lat\na,0,0\nb,0.018,0.018")
    (tmp_path / "edges.csv").write_text("u,v,oneway\na,b,no")
    with warnings.catch_warnings(record=True, action="always") as notes:
        read_scenario("five-sites", road_files=tmp_path)
    assert "x and y are multiplied by 0.33" in str(notes[0].message)


@pytest.mark.parametrize(
    ("hospital", "axes", "on_roads", "cause"),
    [
        ((400, 250), KM, False, "km from Mill. x and y are km, not metres"),
        ((9.03, 45.02), KM, False, "span 30 m. If x and y are degrees"),
        ((9, 47), DEGREES, False, "County is 222 km from Mill"),
        ((9.05, 45.01), DEGREES, True, "County is 1.1 km from the roads. It is put at"),
    ],
)
def test_doubtful_positions_are_named(write, avenue, hospital, axes, on_roads, cause):
    places = {"Mill": ("site", 9, 45), "County": ("hospital", *hospital)}
    with pytest.warns(UserWarning, match=cause):
        read_scenario(write(places, axes, avenue * on_roads))


@pytest.mark.parametrize(
    ("hospital", "axes", "top", "cause"),
    [
        ((2500, 1000), KM, "", "x of County .* not metres"),
        ((37, -122), DEGREES, "", "lat of County .* swapped"),
        ((45, 9.02), DEGREES, "", "County is .* km from Mill. Its lat and lon look swapped"),
        ((45, 9.02), DEGREES, "roads", "from the roads. Its lat and lon look swapped"),
        ((1, 1), KM, "area = 4", r"Write area = \{ x = "),
        ((9, 45), DEGREES, "area = { x = [0, 1], y = [0, 1] }", r"Write area = \{ lon = "),
        ((1, 1), KM, "area = { x = [0, 'a'], y = [0, 1] }", "x of area must be a number"),
        ((1, 1), KM, "[[site]]\nx = 1\ny = 1\nlat = 1\nlon = 1", "site 1 has two positions"),
    ],
)
def test_absurd_positions_are_refused(write, avenue, hospital, axes, top, cause):
    places = {"Mill": ("site", 9, 45), "County": ("hospital", *hospital)}
    with pytest.raises(InputError, match=cause):
        read_scenario(write(places, axes, avenue if top == "roads" else top))


def test_a_repeated_name_is_named(write):
    places = {"Mill": ("site", 0, 0), "County": ("hospital", 1, 1)}
    with pytest.warns(UserWarning, match=r"2 \[\[site\]\] tables are named 'Mill'"):
        read_scenario(write(places, top='[[site]]\nname = "Mill"\nx = 1\ny = 0'))
