import bz2
import gzip
import json
import lzma

import numpy as np
import osmium
import pytest

from dispatch_gym import InputError, roads
from dispatch_gym.roads import network
from dispatch_gym.roads.readers import detect, osm_files

pytestmark = pytest.mark.filterwarnings("ignore:road file")

STEP = 2.223902  # km in 0.02° of latitude


def tags(text):
    pairs = (pair.split("=") for pair in text.split())
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs)


def node(number, text="", more="", lon=7):
    lat = 46 + abs(number) % 100 / 50
    return f'<node id="{number}" lat="{lat}" lon="{lon}" {more}>{tags(text)}</node>'


def way(number, nodes, text="", more=""):
    refs = "".join(f'<nd ref="{ref}"/>' for ref in nodes)
    text = text if "highway=" in text else f"highway=tertiary {text}"
    return f'<way id="{number}" {more}>{refs}{tags(text)}</way>'


def document(*parts):
    return f'<osm version="0.6">{"".join(parts)}</osm>'


@pytest.fixture
def read(tmp_path):
    def parsed(content):
        path = tmp_path / "map"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return roads.read(path)

    return parsed


def km_between(found, first, second):
    """There and back, between the nodes nearest to those of these numbers."""
    nodes, _ = found.snap([(7, 46 + number / 50) for number in (first, second)])
    return found.distances(nodes, nodes)[[0, 1], [1, 0]].tolist()


BOTH, NEITHER, FORWARD, BACKWARD = (True, True), (False, False), (True, False), (False, True)
WAYS = {
    BOTH: [
        "access=no motor_vehicle=yes",
        "vehicle=no motorcar=permissive",
        "access=no emergency=yes",
        "motor_vehicle=no emergency=designated",
        "access=no access:motor_vehicle=yes",
        "access=emergency",
        "access=destination",
        "access=unknown",
        "motor_vehicle=forestry;emergency",
        "highway=service service=emergency_access access=no",
        "highway=pedestrian emergency=yes",
        "highway=track motor_vehicle=yes",
        "highway=cycleway access=no emergency=designated",
        "oneway=alternating",
        "oneway=yes oneway:emergency=no",
        "oneway=reversible oneway:emergency=no",
        "oneway=yes emergency:backward=yes",
        "highway=motorway oneway=no",
        "oneway:bicycle=yes bicycle=no hgv=no",
    ],
    NEITHER: [
        "access=no",
        "vehicle=no",
        "motor_vehicle=no",
        "motorcar=no motor_vehicle=yes",
        "emergency=no",
        "access=yes motor_vehicle=agricultural;forestry",
        "access=no emergency=fire_hydrant",
        "highway=service service=emergency_access emergency=no",
        "highway=footway access=yes",
        "highway=track",
        "highway=steps emergency=yes",
        "highway=construction emergency=yes",
        "highway=proposed motor_vehicle=yes",
        "highway=pedestrian area=yes emergency=yes",
        "oneway=reversible",
    ],
    FORWARD: [
        "oneway=yes emergency=yes",
        "oneway=yes oneway:bus=no",
        "junction=roundabout",
        "highway=motorway",
        "oneway=no oneway:motor_vehicle=yes",
        "motor_vehicle:backward=no",
        "highway=path emergency:forward=yes",
    ],
    BACKWARD: ["oneway=-1", "highway=motorway oneway=-1", "access=no vehicle:backward=yes"],
}


@pytest.mark.parametrize(
    ("text", "open_"), [(t, key) for key, texts in WAYS.items() for t in texts]
)
def test_where_an_ambulance_may_drive(read, text, open_):
    found = read(document(*map(node, (1, 2, 3)), way(1, [1, 2]), way(2, [2, 3], text)))
    links = found.links.tolist()
    assert ([1, 2] in links, [2, 1] in links) == open_
    assert (len(found.places), len(links)) == (2 + any(open_), 2 + sum(open_))


def test_an_opened_path_is_slow(read):
    found = read(document(node(1), node(2), way(1, [1, 2], "highway=footway emergency=yes")))
    assert found.kph.tolist() == [10, 10]


@pytest.mark.parametrize(
    ("barrier", "text", "is_through"),
    [
        ("", "access=private", False),
        ("", "access=customers", False),
        ("", "access=private emergency=yes", True),
        ("barrier=bollard", "", False),
        ("barrier=block foot=yes", "", False),
        ("barrier=bollard emergency=yes", "", True),
        ("barrier=bollard motor_vehicle=yes", "", True),
        ("barrier=gate", "", True),
        ("barrier=toll_booth", "", True),
        ("barrier=gate access=no", "", False),
        ("barrier=lift_gate access=private", "", False),
        ("barrier=gate locked=yes", "", False),
        ("barrier=gate locked=yes emergency=yes", "", True),
    ],
)
def test_what_is_no_short_cut_can_still_be_reached(read, barrier, text, is_through):
    nodes = node(1), node(2), node(3, barrier), node(4), node(5), node(103, lon=7.3)
    found = read(document(*nodes, way(1, [1, 103, 5]), way(2, [1, 2, 3, 4, 5], text))).connected()
    assert (km_between(found, 1, 5) == pytest.approx([4 * STEP] * 2)) == is_through
    assert km_between(found, 1, 2) + km_between(found, 4, 5) == pytest.approx([STEP] * 4)


def test_public_streets_behind_private_drives_are_reached_by_the_shortest(read):
    ways = way(1, [1, 2]), way(2, [4, 5]), way(3, [2, 3, 4], "access=private")
    longer = node(103, lon=7.1), way(4, [1, 103, 5], "access=private")
    with pytest.warns(UserWarning, match="8 of its 12 links are private"):
        found = read(document(*map(node, range(1, 6)), *ways, *longer))
    assert (len(found.connected().places), len(found.links)) == (6, 10)
    assert km_between(found, 1, 5) == pytest.approx([4 * STEP] * 2)


def test_private_roads_never_shorten_a_public_route(read):
    generator = np.random.default_rng(3)
    nodes = [node(n, lon=7 + generator.random()) for n in range(1, 61)]
    public = [way(n, [n, n % 30 + 1], "oneway=yes") for n in range(1, 31)]
    ends = generator.integers(1, 61, (70, 2))
    private = [way(100 + n, pair, "access=private") for n, pair in enumerate(ends)]
    alone, both = read(document(*nodes, *public)), read(document(*nodes, *public, *private))
    ring = np.arange(30)
    assert (both.distances(ring, ring) == alone.distances(ring, ring)).all()
    assert len(both.connected().places) > 50


STREET = node(1), node(2), way(1, [1, 2])
GEOMETRY = '<nd ref="1" lat="46.02" lon="7"/><nd ref="2" lat="46.04" lon="7"/>'
POINTS = [{"lat": 46.02, "lon": 7}, {"lat": 46.04, "lon": 7}]
ROAD = {"type": "way", "id": 1, "tags": {"highway": "tertiary"}}
LAYOUTS = {
    "ways first": document(*STREET[::-1]),
    "nodes around the way": document(node(9), node(2), way(1, [1, 2]), node(1)),
    "negative ids": document(node(-1), node(2), node(1, lon=8), way(-5, [-1, 2])),
    "twice": document(*STREET, *STREET),
    "out geom": document(f'<way id="1">{GEOMETRY}{tags("highway=tertiary")}</way>'),
    "out tags geom": document(
        f'<way id="1">{GEOMETRY.replace("ref=", "was=")}{tags("highway=tertiary")}</way>'
    ),
    "a relation's geometry": document(
        *STREET, f'<relation id="1"><member type="way" ref="1">{GEOMETRY}</member></relation>'
    ),
    "out center": document(*STREET).replace("<nd", '<center lat="46" lon="7"/><nd', 1),
    "no version": document(*STREET).replace(' version="0.6"', ""),
    "deleted": document(*STREET, node(3), way(2, [2, 3], more="action='delete'")),
    "hidden": document(*STREET, node(3), way(2, [2, 3], more='visible="false"')),
    "deleted node": document(*STREET[:2], node(3, more='action="delete"'), way(1, [1, 2, 3])),
    "deleted in UTF-16": document(*STREET, way(2, [2, 1], more='action="delete"')).encode("utf-16"),
    "json geom": json.dumps({"elements": [{**ROAD, "nodes": [1, 2], "geometry": POINTS}]}),
    "json": json.dumps(
        {
            "elements": [
                {**ROAD, "nodes": [1, 2]},
                *({"type": "node", "id": n, **point} for n, point in enumerate(POINTS, 1)),
            ]
        }
    ),
    **{kind.__name__: kind.compress(document(*STREET).encode()) for kind in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_street(read, layout):
    found = read(LAYOUTS[layout])
    assert found.places.tolist() == [[7, 46.02], [7, 46.04]]
    assert found.links.tolist() == [[0, 1], [1, 0]]
    assert found.km == pytest.approx([STEP, STEP])


def test_pbf_equals_xml_whichever_parser_reads_it(tmp_path, read):
    ways = way(-1, [-4, 3, 2]), way(2, [2, 1, 9], "oneway=-1")
    parts = *ways, node(3, "barrier=bollard"), node(-4), node(2), node(1)
    text = read(document(*parts))
    with osmium.SimpleWriter(tmp_path / "a.pbf") as writer:
        for part in osmium.FileProcessor(osmium.io.File(str(tmp_path / "map"), "osm")):
            writer.add(part)
    assert (len(text.places), len(text.links)) == (5, 5)
    for other in roads.read(tmp_path / "a.pbf"), read(document(*parts, "<remark/>")):
        assert all(np.array_equal(vars(text)[key], value) for key, value in vars(other).items())


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (way(2, [2, 77]), "1 of its 2 roads have nodes that it lacks"),
        (way(2, [2, 1], "access:conditional=no@(Su)"), r"not used: access:conditional \(1\)"),
        (way(2, [2, 1], "oneway=maybe"), "not used: oneway=maybe"),
        (way(2, [2, 1], "motorcar=nope"), "not used: motorcar=nope"),
        ("<remark>runtime error: Query timed out</remark>", "incomplete.*timed out"),
    ],
)
def test_what_is_left_out_is_named(read, more, cause):
    with pytest.warns(UserWarning, match=cause):
        assert len(read(document(*STREET, more)).places) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (document(STREET[2]), "lacks the nodes of its roads.*out geom"),
        ('<osmChange version="0.6"/>', "list of changes"),
        ('{"type": "FeatureCollection"}', "is GeoJSON"),
        ('{"elements": [3]}', "Cannot read"),
        (b"PK\x03\x04", "zip file"),
        ("", "is empty"),
        (gzip.compress(document(*STREET).encode())[:-20], "Cannot unpack"),
    ],
    ids=range(7),
)
def test_what_cannot_be_used_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("module", "limit", "layout", "cause"),
    [
        (detect, "MAX_BYTES", "gzip", "unpacked road file .* over the limit"),
        (detect, "MAX_BYTES", "bz2", "unpacked road file .* over the limit"),
        (osm_files, "MAX_JSON_BYTES", "json", "JSON road file .* over the limit"),
    ],
)
def test_size_limits(read, monkeypatch, module, limit, layout, cause):
    monkeypatch.setattr(module, limit, len(document(*STREET)) - 1)
    with pytest.raises(InputError, match=cause):
        read(LAYOUTS[layout])


def test_too_many_links_are_refused(read, monkeypatch):
    monkeypatch.setattr(network, "MAX_LINKS", 5)
    with pytest.raises(InputError, match="limit of 5 links"):
        read(document(node(1), node(2), way(1, [1, 2] * 4)))
