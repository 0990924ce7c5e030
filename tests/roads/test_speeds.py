import networkx as nx
import numpy as np
import pytest

from dispatch_gym import InputError, roads
from dispatch_gym.roads import routes

MILE = 1.609344


def osm_way(**tags):
    tags = "".join(f'<tag k="{key.replace("_", ":")}" v="{value}"/>' for key, value in tags.items())
    nodes = '<node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.01"/>'
    return f'<osm version="0.6">{nodes}<way id="1"><nd ref="1"/><nd ref="2"/>{tags}</way></osm>'


@pytest.mark.parametrize(
    ("tags", "kph"),
    [
        ({}, [60, 60]),
        ({"maxspeed": "70"}, [70, 70]),
        ({"maxspeed": "30 mph"}, [30 * MILE] * 2),
        ({"maxspeed": "50;90"}, [70, 70]),
        ({"maxspeed": "DE:urban"}, [50, 50]),
        ({"maxspeed": "DE:zone30"}, [30, 30]),
        ({"maxspeed": "signals"}, [60, 60]),
        ({"maxspeed": "0"}, [60, 60]),
        ({"maxspeed": "70", "maxspeed_backward": "40"}, [70, 40]),
    ],
)
def test_openstreetmap_gives_a_limit_or_else_a_class(tmp_path, tags, kph):
    (tmp_path / "a.osm").write_text(osm_way(highway="primary", **tags))
    assert roads.read(tmp_path / "a.osm").kph == pytest.approx(kph)


def test_graphml_with_lists_as_osmnx_writes_them(tmp_path):
    graph = nx.DiGraph()
    graph.add_nodes_from((n, {"x": n / 100, "y": 50.0}) for n in range(6))
    graph.add_edge(0, 1, speed_kph="42.5", maxspeed="70")
    graph.add_edge(1, 2, maxspeed="['20 mph', '30 mph']", highway="motorway")
    graph.add_edge(2, 3, highway="['residential', 'primary_link']")
    graph.add_edge(3, 4)
    graph.add_edge(4, 0, highway="trunk")
    graph.add_edge(4, 5, highway="living_street")
    nx.write_graphml(graph, tmp_path / "a.graphml")
    found = roads.read(tmp_path / "a.graphml")
    assert found.kph == pytest.approx([42.5, 25 * MILE, 40, 25 * MILE, 80, 10])
    assert found.connected().kph == pytest.approx(found.kph[:5])


@pytest.fixture
def edges(tmp_path):
    def read(content):
        (tmp_path / "nodes.csv").write_text("id,lon,lat\na,0,51\nb,0.02,51")
        (tmp_path / "edges.csv").write_text(content)
        return roads.read(tmp_path)

    return read


@pytest.mark.parametrize(
    ("content", "kph"),
    [
        ("u,v,speed\na,b,50\nb,a,30 mph", [50, 30 * MILE]),
        ("u;v;Speed (km/h)\na;b;42,5", [42.5]),
        ("u,v,speed_mph,oneway\na,b,25,no", [25 * MILE] * 2),
        ("u,v,Speed Limit\na,b,30\nb,a,\na,a,70\nb,b,0", [30, 50, 70, 50]),
        ("u,v,maxspeed,highway\na,b,none,motorway\nb,a,60,motorway", [100, 60]),
        ("u,v,Road Class\na,b,A Road\nb,a,Local", [60, 30]),
    ],
)
def test_edge_tables(edges, content, kph):
    assert edges(content).kph == pytest.approx(kph)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("u,v,speed\na,b,50\nb,a,fast", "line 3: speed must be a speed"),
        ("u,v,speed\na,b,-30", "not '-30'"),
        ("u,v,speed\na,b,999", "not '999'"),
        ("u,v,speed\na,b,25\nb,a,35", "speed_mph or speed_kph"),
    ],
)
def test_doubtful_speeds_are_named_and_left_out(edges, content, cause):
    with pytest.warns(UserWarning, match=cause):
        kph = edges(content).kph
    assert kph is None or set(kph) == {50}


def test_roads_without_speeds_have_no_fastest_routes(edges):
    network = edges("u,v,class\na,b,7").connected()
    assert network.kph is None
    with pytest.raises(InputError, match="no speeds"):
        routes.fastest_routes(network, [0])


def test_fastest_routes_equal_networkx(monkeypatch):
    monkeypatch.setattr(routes, "_NODES_AT_ONCE", 200)
    generator = np.random.default_rng(0)
    links = np.tile(generator.integers(40, size=(100, 2)), (2, 1))
    km = generator.uniform(0.1, 3, len(links)) * (np.arange(len(links)) > 2)
    class_of_speed = {30: 0, 30 * MILE: 0, 50: 0, 60: 1, 80: 1, 100: 2}
    kph = generator.choice(list(class_of_speed), len(links))
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(40))
    for ends, length, speed in zip(links.tolist(), km, kph, strict=True):
        graph.add_edge(*ends, km=length, minutes=60 * length / speed, kind=class_of_speed[speed])
    nodes = [*range(39, 0, -2), 39, 0]
    expected = np.full((4, len(nodes), len(nodes)), np.inf)
    for row, start in enumerate(nodes):
        paths = nx.single_source_dijkstra_path(graph, start, weight="minutes")
        for column in (column for column, end in enumerate(nodes) if end in paths):
            expected[:, row, column] = 0
            for here, there in nx.utils.pairwise(paths[nodes[column]]):
                link = min(graph[here][there].values(), key=lambda link: link["minutes"])
                expected[[0, 1 + link["kind"]], row, column] += link["km"], link["minutes"]
    found = routes.fastest_routes(roads.Network(np.zeros((40, 2)), links, km, kph), nodes)
    assert 0 < np.isinf(expected).mean() < 0.5
    assert found[0] == pytest.approx(expected[0])
    assert found[1] == pytest.approx(expected[1:])


def test_real_speeds(data):
    london = roads.read(data / "london/westminster_osmnx.graphml")
    assert np.median(london.kph) == pytest.approx(20 * MILE)
    text, binary = (roads.read(data / f"reno/reno_east3.{end}") for end in ("osm", "osm.pbf"))
    assert np.array_equal(text.kph, binary.kph)
    city, nodes = roads.read(data / "san_francisco"), np.arange(0, 14_000, 500)
    assert city.kph[:2].tolist() == [72.42, 40.23]
    km, _ = routes.fastest_routes(city, nodes)
    assert (km >= city.distances(nodes, nodes) - 1e-6).all()
