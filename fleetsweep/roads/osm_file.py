"""The ways and barriers of an OpenStreetMap file, in whatever order it has them."""

import mmap
import re
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fleetsweep.errors import InputError
from fleetsweep.roads.access import Access, Tags, barrier_access
from fleetsweep.roads.tags import Passage, passage_of
from fleetsweep.util.arrays import Ints

UNITS_PER_DEGREE = 1e7
_DELETED_WAY = re.compile(rb"""<way(?=[^>]*\saction=["']delete["'])[^>]*\sid=["'](-?[0-9]+)""")


class Ways(NamedTuple):
    """Those that a bus may use."""

    passages: list[Passage]
    sizes: list[int]
    """The number of nodes in each."""
    nodes: Ints
    """The id, latitude and longitude of each of them in turn. A node that the file lacks is off the globe."""
    barriers: dict[int, Tags]
    """The tags of the nodes that may not be open, by id."""


def read_ways(path: Path) -> Ways:
    try:
        return _read_ways(path)
    except ImportError:
        raise InputError(
            "--osm needs the roads extra. Install it with: pip install 'fleetsweep[roads]'"
        ) from None
    except (RuntimeError, OSError, ValueError) as error:
        raise InputError(
            f"--osm {path} cannot be read ({error}). Give a local .osm.pbf or .osm file."
        ) from None


def _read_ways(path: Path) -> Ways:
    import osmium

    index = osmium.index.create_map("flex_mem")
    positions = osmium.NodeLocationsForWays(index)
    positions.ignore_errors()
    # The nodes have a pass of their own, since a file may list them after the ways.
    barriers: dict[int, Tags] = {}
    all_nodes = osmium.FileProcessor(path, osmium.osm.NODE).with_filter(positions)
    for barrier in all_nodes.with_filter(osmium.filter.KeyFilter("barrier")):
        if barrier_access(tags := dict(barrier.tags), is_on_bus_road=False) != Access.OPEN:
            barriers[barrier.id] = tags

    nodes, passages, sizes, deleted = array("q"), [], [], _deleted_ways(path)
    ways = osmium.FileProcessor(path, osmium.osm.WAY).with_filter(
        osmium.filter.KeyFilter("highway", "route", "ferry")
    )
    for way in ways.with_filter(positions):
        if not isinstance(way, osmium.osm.Way) or way.deleted or way.id in deleted:
            continue
        if passage := passage_of((tag.k, tag.v) for tag in way.tags):
            for node in way.nodes:
                nodes.extend((node.ref, node.y, node.x))
            passages.append(passage)
            sizes.append(len(way.nodes))
    rows = np.frombuffer(nodes, np.int64).reshape(-1, 3)
    _place_drawn_nodes(path, rows)
    return Ways(passages, sizes, rows, barriers)


def _place_drawn_nodes(path: Path, rows: Ints) -> None:
    """An editor gives new nodes negative ids, which osmium's index does not hold."""
    import osmium

    drawn_rows = np.flatnonzero(rows[:, 0] < 0)
    if not len(drawn_rows):
        return
    drawn = {}
    for node in osmium.FileProcessor(path, osmium.osm.NODE):
        if node.id < 0 and isinstance(node, osmium.osm.Node):
            drawn[node.id] = node.location.y, node.location.x
    for row in drawn_rows:
        rows[row, 1:] = drawn.get(rows[row, 0], rows[row, 1:])


def _deleted_ways(path: Path) -> set[int]:
    """An editor keeps these in its XML file, with a mark that osmium does not read."""
    if path.suffix.lower() not in (".osm", ".xml"):
        return set()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        return set(map(int, _DELETED_WAY.findall(text)))
