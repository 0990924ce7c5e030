import gzip

import networkx as nx
import numpy as np
import pytest

from dispatch_gym import InputError, roads
from dispatch_gym.roads import network

pytestmark = pytest.mark.filterwarnings("ignore:road (file|network)")

NODES = "id,lon,lat\np,10,60\nq,10.02,60\nr,10.02,60.01"  # p to q and q to r are 1,112 m each
PQ, QP, QR, RQ = [0, 1], [1, 0], [1, 2], [2, 1]


@pytest.fixture
def tables(tmp_path):
    def read(edges, nodes=NODES, saved_as="utf-8", **options):
        (tmp_path / "nodes.csv").write_text(nodes, saved_as)
        (tmp_path / "edges.csv").write_text(edges, saved_as)
        return roads.read(tmp_path, **options)

    return read


@pytest.mark.parametrize(
    ("column", "first", "second", "links"),
    [
        ("oneway", "-1", "No", [QP, QR, RQ]),
        ("oneway", "T", "F", [PQ, QR, RQ]),
        ("oneway", "T", "B", [QP, QR, RQ]),
        ("oneway", "F", "B", [PQ, QR, RQ]),
        ("ONE_WAY", "FT", "TF", [PQ, RQ]),
        ("oneway", "FT", "N", [PQ]),
        ("oneway", "1.0", "0.0", [PQ, QR, RQ]),
        ("oneway", "One-way", "two way", [PQ, QR, RQ]),
        ("oneway", "WAHR", "FALSCH", [PQ, QR, RQ]),
        ("oneway", "yes", "", [PQ, QR, RQ]),
        ("oneway,highway", ",motorway", ",primary", [PQ, QR, RQ]),
        ("oneway", "reversible", "alternating", [QR, RQ]),
        ("two_way", "yes", "no", [PQ, QP, QR]),
        ("access", "no", "", [QR]),
        ("access,emergency", "no,yes", "yes,no", [PQ]),
        ("highway", "footway", "Arterial", [QR]),
    ],
)
def test_directions_and_access_in_tables(tables, column, first, second, links):
    assert tables(f"u,v,{column}\np,q,{first}\nq,r,{second}").links.tolist() == links


def test_a_private_edge_is_no_short_cut(tables):
    found = tables("u,v,oneway,access\np,q,no,\nq,r,no,\np,r,no,private")
    assert found.links.tolist() == [PQ, QP, QR, RQ]


@pytest.mark.parametrize(
    ("column", "cell"),
    [("Length (kilometres)", "1.2"), ("dist_miles", "0.745645"), ("Shape_Length", "1200")],
)
@pytest.mark.filterwarnings("error")
def test_lengths_by_other_names(tables, column, cell):
    assert tables(f"u,v,oneway,{column}\np,q,no,{cell}").km == pytest.approx([1.2, 1.2])


def test_the_encoding_and_the_separator_can_be_given(tables):
    nodes, edges = NODES.replace(",", ":"), "u:v:Имя\np:q:x"
    with pytest.warns(UserWarning, match="Columns not used: Имя"):
        found = tables(edges, nodes, "cp1251", encoding="cp1251", separator=":")
    assert found.links.tolist() == [PQ]
    with pytest.warns(UserWarning, match="edges.csv: .* Windows-1252 is assumed"):
        tables(edges, nodes, "cp1251", separator=":")


@pytest.mark.parametrize(
    ("edges", "nodes", "cause"),
    [
        ("u,v,toll\np,q,2", NODES, "edges.csv: Columns not used: toll"),
        (
            "u,v\np,q",
            "id,lon,lat,height\np,1,1,9\nq,1,1.1,8",
            "nodes.csv: Columns not used: height",
        ),
        ("u,v,length\np,q,1.2", NODES, "0.0011 times .* name it length_km"),
        ("u,v,length\np,q,0.75", NODES, "name it length_mi"),
        ("u,v,length_m\np,q,3900", NODES, "name it length_ft"),
        ("u,v,length_km\np,q,1200", NODES, r"name it length_m\."),
        ("u,v,length\np,q,1200\nq,r,1200\nq,p,0", NODES, "less than a straight line for 1 "),
        ("u,v,length\np,q,1130", NODES.replace("lon,lat", "lat,lon"), "latitude are swapped"),
        ("u,v\np,q", f"{NODES}\ns,60,10", "such as 's', .* look swapped"),
        ("u,v\np,q", f"{NODES}\ns,0,0", "such as 's', .* Check their coordinates"),
        ("u,v\np,q\nq,r", NODES, "At most 1 of its 3 nodes .* unless a column oneway says no"),
        ("u,v,oneway\np,q,no\nr,s,no", f"{NODES}\ns,10,60.01", "separate pieces"),
        ("u,v,length\np,q,n/a", NODES, "1 of its links have no length"),
        ("u,v,oneway\np,q,", NODES, "oneway is empty for 1 "),
        ("u,v,access\np,q,no\nq,r,yes", NODES, "1 of its edges are closed"),
        ("u,v,access\np,q,sometimes", NODES, "not used: access=sometimes"),
        ("u,v,class\np,q,Z", NODES, "line 2: class 'Z' is no known class"),
    ],
)
def test_doubts_about_tables_are_named(tables, edges, nodes, cause):
    with pytest.warns(UserWarning, match=cause):
        tables(edges, nodes)


@pytest.mark.parametrize(
    ("edges", "nodes", "cause"),
    [
        ("u,v,oneway\np,q,no\nq,r,left", NODES, "line 3: oneway must be .* not 'left'"),
        ("u,v\np,q", f"{NODES}\np,10,61", "line 5: node 'p' is already at another place"),
        ("u,v\np,q", "id,lon,lat\np,35,139\nq,35,139.1", "look swapped"),
        ("u,v,access\np,q,no", NODES, "has no roads"),
    ],
)
def test_bad_tables_are_refused(tables, edges, nodes, cause):
    with pytest.raises(InputError, match=cause):
        tables(edges, nodes)


def test_one_bad_node_does_not_make_the_others_projected(tables):
    with pytest.raises(InputError, match="such as 'Total', that are not longitude and latitude"):
        tables("u,v\np,q", f"{NODES}\nTotal,30.04,180.01", crs="EPSG:32632")


def test_ids_that_are_repeated_or_written_as_floats(tables):
    assert tables("u,v\n7.0,8.0", "id,lon,lat\n7,1,1\n8,1,1.1\n7,1,1").links.tolist() == [PQ]


def test_a_folder_must_hold_one_table_of_each_kind(tables, tmp_path):
    (tmp_path / "old_edges.csv").write_text("u,v\np,q")
    with pytest.raises(InputError, match=r"has edges\.csv, old_edges\.csv"):
        tables("u,v\np,q")


@pytest.fixture
def graphml(tmp_path):
    def read(edges, places=((10, 60), (10.02, 60)), kind=nx.MultiDiGraph, named=None, **options):
        graph = kind(**({"crs": named} if named else {}))
        for number, place in enumerate(places):
            graph.add_node(number, **dict(zip(("x", "y", "lon", "lat"), place, strict=False)))
        graph.add_edges_from((0, 1, data) for data in edges)
        nx.write_graphml(graph, tmp_path / "a.graphml")
        return roads.read(tmp_path / "a.graphml", **options)

    return read


UTM = (500_000, 0), (501_000, 0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"places": UTM, "named": "EPSG:32632"},
        {"places": UTM, "named": "+proj=utm +zone=32 +datum=WGS84", "crs": "EPSG:27700"},
        {"places": UTM, "crs": "EPSG:32632"},
        {"places": UTM, "named": "epsg:4326", "crs": "EPSG:32632"},
        {"places": ((*UTM[0], 9, 0), (*UTM[1], 9.008987, 0))},
        {"places": ((9, 0), (9.008987, 0)), "crs": "EPSG:27700"},
    ],
)
def test_projected_graphs(graphml, arguments):
    found = graphml([{"length_km": 1.1}], **arguments)
    assert found.places == pytest.approx(np.array([[9, 0], [9.008987, 0]]))
    assert found.km == pytest.approx([1.1])


def test_an_undirected_graph_keeps_the_one_way_streets_that_osmnx_marks(graphml):
    edges = [{"oneway": "True", "from": "1", "to": "0"}, {"oneway": "False"}]
    assert graphml(edges, kind=nx.MultiGraph).links.tolist() == [QP, PQ, QP]


def test_compressed_graphml_with_defaults_and_directions_of_its_own(tmp_path):
    content = """<graphml><key id="x" attr.name="x"/><key id="y" attr.name="y"/>
        <key id="k" for="edge" attr.name="maxspeed"><default>70</default></key>
        <graph edgedefault="directed"><edge source="a" target="b" directed="false"/>
        <node id="a"><data key="x">1</data><data key="y">1</data></node>
        <node id="b"><data key="x">1,01</data><data key="y">1</data></node></graph></graphml>"""
    (tmp_path / "map").write_bytes(gzip.compress(content.encode()))
    found = roads.read(tmp_path / "map")
    assert (found.links.tolist(), found.kph.tolist()) == ([PQ, QP], [70, 70])


@pytest.mark.parametrize(
    ("edge", "links", "cause"),
    [
        ({"length": 1.2}, 4, "name it length_km"),
        ({"highway": "['footway', 'steps']"}, 2, "1 of its edges are paths"),
        ({"access": "no"}, 4, "1 of its edges are tagged closed"),
        ({"weight": 5.0}, 4, "Keys not used: weight"),
        ({"oneway": True}, 4, "1 one-way edges are undirected"),
    ],
)
def test_doubts_about_graphs_are_named(graphml, edge, links, cause):
    with pytest.warns(UserWarning, match=cause):
        assert len(graphml([{}, edge], kind=nx.MultiGraph).links) == links


def test_too_many_nodes_are_refused(graphml, tables, monkeypatch):
    monkeypatch.setattr(network, "MAX_NODES", 1)
    for read, edges in ((graphml, [{}]), (tables, "u,v\np,q")):
        with pytest.raises(InputError, match="limit of 1 nodes"):
            read(edges)
