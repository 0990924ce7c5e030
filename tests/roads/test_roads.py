import math

import networkx as nx
import numpy as np
import osmium
import pyproj
import pytest

from dispatch_gym import InputError, roads
from dispatch_gym.roads import geometry, network

OSM = """<osm version="0.6">
<node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.01"/><node id="3" lat="0.01" lon="0.01"/>
<node id="4" lat="0.02" lon="0.01"/><node id="5" lat="0.02" lon="0"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="oneway" v="yes"/></way>
<way id="2"><nd ref="3"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="oneway" v="-1"/></way>
<way id="3"><nd ref="3"/><nd ref="1"/><nd ref="99"/><tag k="highway" v="residential"/></way>
<way id="4"><nd ref="3"/><nd ref="4"/><tag k="highway" v="motorway"/></way>
<way id="5"><nd ref="4"/><nd ref="5"/><nd ref="1"/><tag k="highway" v="footway"/></way>
</osm>"""
SIDE = 6371.0088 * math.radians(0.01)


def test_openstreetmap_in_both_formats(tmp_path):
    (tmp_path / "a.osm").write_text(OSM)
    with osmium.SimpleWriter(tmp_path / "a.pbf") as writer:
        for part in osmium.FileProcessor(tmp_path / "a.osm"):
            writer.add(part)
    for name in ("a.osm", "a.pbf"):
        whole = roads.read(tmp_path / name)
        triangle = whole.connected()
        assert (len(whole.places), len(triangle.places)) == (4, 3)
        nodes, _ = triangle.snap([[0, 0], [0.01, 0]])
        expected = np.array([[0, 1], [1 + math.sqrt(2), 0]]) * SIDE
        assert triangle.distances(nodes, nodes) == pytest.approx(expected, rel=1e-4)


def test_graphml_routes_equal_networkx(tmp_path):
    generator, graph = np.random.default_rng(0), nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((n, {"x": n / 100, "y": 50.0}) for n in range(40))
    for start, end in generator.integers(40, size=(90, 2)).tolist() * 2:
        graph.add_edge(start, end, length=str(generator.integers(0, 5) * 100))
    nx.write_graphml(graph, tmp_path / "a.graphml")
    kept = sorted(max(nx.strongly_connected_components(graph), key=len))
    for *_, data in graph.edges(data=True):
        data["km"] = int(data["length"]) / 1000
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph, weight="km"))
    found, nodes = roads.read(tmp_path / "a.graphml").connected(), np.arange(len(kept))
    assert len(found.places) == len(kept) < 40
    expected = np.array([[lengths[start][end] for end in kept] for start in kept])
    assert found.distances(nodes, nodes) == pytest.approx(expected, abs=1e-6)


def test_tables_in_either_order_with_projected_nodes(tmp_path):
    (tmp_path / "n.csv").write_text("Node ID;X;Y\na;530000;180000\nb;531000,5;180000\n")
    (tmp_path / "e.csv").write_text("from,to,length_km,oneway\na,b,1.5,no\n")
    found = roads.read(tmp_path / "e.csv", tmp_path / "n.csv", crs="EPSG:27700")
    assert found.km.tolist() == [1.5, 1.5]
    assert found.places[0] == pytest.approx([-0.128, 51.504], abs=0.001)
    with pytest.raises(InputError, match="--crs"):
        roads.read(tmp_path / "e.csv", tmp_path / "n.csv")


@pytest.mark.parametrize(
    ("edges", "km"),
    [
        ('u,v,length_m\na,b,"1,740"', [1.74]),
        ('u,v,length_m\na,b,"1,740"\nb,a,980', [1.74, 0.98]),
        ('u,v,length_m\na,b,"1,740.5"', [1.7405]),
        ("u;v;length_m\na;b;1.740", [1.74]),
        ("u;v;length_km\na;b;1,740", [1.74]),
        ('u,v,length_km,lanes\na,b,1.740,"1,2"', [1.74]),
        ('u,v,length_ft\na,b,"5,000"', [1.524]),
        ("u;v;length_m\na;b;1,740\nb;a;1500,25", [0.00174, 1.50025]),
        ('u,v,length_m,oneway\na,b,,no\nb,a,"1,740",yes', [1.39955, 1.39955, 1.74]),
    ],
)
def test_lengths_with_thousands_or_decimal_marks(tmp_path, edges, km):
    (tmp_path / "nodes.csv").write_text("id;lon;lat\na;1,000;51,000\nb;1,020;51,000")
    (tmp_path / "edges.csv").write_text(edges)
    assert roads.read(tmp_path).km == pytest.approx(km, rel=1e-5)


def test_projected_nodes_with_thousands(tmp_path):
    (tmp_path / "nodes.csv").write_text('id,x,y\na,"530,000","180,000"\nb,"531,000","180,000"')
    (tmp_path / "edges.csv").write_text("u,v\na,b")
    assert roads.read(tmp_path, crs="EPSG:27700").km == pytest.approx([1], rel=0.01)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,b,far", "line 3: length_m must be a number, not 'far'"),
        ("a,b,-1", "line 3: length_m is negative"),
        ("a,b,1,740", "line 3: more cells"),
        ('a,a,"1,740"', "line 3: length_m '1,740' could be thousands"),
        ("a,c,5", "node 'c'"),
    ],
)
def test_bad_edges_are_refused(tmp_path, row, cause):
    (tmp_path / "nodes.csv").write_text("id,lon,lat\na,0,51\nb,0.02,51")
    (tmp_path / "edges.csv").write_text(f"u,v,length_m\nb,a,1500\n{row}")
    with pytest.raises(InputError, match=cause):
        roads.read(tmp_path)


def test_projected_graphml_that_names_no_system_takes_the_one_given(tmp_path):
    graph = nx.DiGraph([(1, 2)])
    graph.add_nodes_from([(1, {"x": 500_000, "y": 5_650_000}), (2, {"x": 500_000, "y": 5_651_000})])
    nx.write_graphml(graph, tmp_path / "a.graphml")
    found = roads.read(tmp_path / "a.graphml", crs="EPSG:32631")
    assert found.places == pytest.approx(np.array([[3, 51.001575], [3, 51.010567]]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("hello", "no known kind"),
        ("<graphml><graph><node id='1'/></graph></graphml>", "no 'x'"),
        ("<graphml><graph>", "Cannot read"),
        ('<osm version="0.6"></osm>', "no roads"),
        ('<osm version="0.6"><node', "Cannot read"),
    ],
)
def test_bad_files_are_refused_with_their_cause(tmp_path, content, cause):
    (tmp_path / "roads").write_text(content)
    with pytest.raises(InputError, match=cause):
        roads.read(tmp_path / "roads")


def test_too_many_nodes_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(network, "MAX_NODES", 2)
    (tmp_path / "a.osm").write_text(OSM)
    with pytest.raises(InputError, match="limit of 2 nodes"):
        roads.read(tmp_path / "a.osm")


def test_straight_lines_match_the_ellipsoid():
    here, there = np.array([-122.4, 37.7]), np.array([-122.1, 37.9])
    metres = pyproj.Geod(ellps="WGS84").inv(*here, *there)[2]
    assert geometry.straight_km(here, there) == pytest.approx(metres / 1000, rel=0.005)


def test_the_time_model_has_the_published_values_and_no_jump():
    assert roads.median_minutes([0, 1, 10]) == pytest.approx([0, 2.42, 8.42])
    assert np.ptp(roads.median_minutes([4.1299, 4.1301])) < 0.005


def test_real_networks(data):
    london = roads.read(data / "london/westminster_osmnx.graphml")
    assert (len(london.places), len(london.km), len(london.connected().places)) == (
        3311,
        7478,
        3251,
    )
    city = roads.read(data / "san_francisco").connected()
    assert (len(city.places), len(city.km)) == (14686, 34946)
    text, binary = (roads.read(data / f"reno/reno_east3.{end}") for end in ("osm", "osm.pbf"))
    assert np.array_equal(text.places, binary.places)
    assert np.array_equal(text.links, binary.links)
