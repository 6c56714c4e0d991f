"""The network on the map: its links from stop to stop, and the area that its stops cover."""

from collections import defaultdict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import Delaunay, QhullError

from fleetsweep.gtfs import ServiceDay
from fleetsweep.util.arrays import Floats
from fleetsweep.util.geometry import great_circle_miles

LON_LAT = "EPSG:4326"


def local_projection(lat: Floats, lon: Floats) -> CRS:
    """An equal-area projection in miles, centred on the points even if they straddle the date line."""
    centre_lon = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)
    return CRS(proj="laea", lat_0=float(np.mean(lat)), lon_0=float(centre_lon), datum="WGS84", units="mi")


def links_of(day: ServiceDay) -> gpd.GeoDataFrame:
    """One row per distinct pair of consecutive stops, in the direction of travel.

    Columns: `from_stop_id`, `to_stop_id`, `patterns` (its uses by distinct stop sequences), `trips`, `miles`
    (along the geometry), `straight_miles` and `route_ids`. The geometry is that of the busiest pattern.
    """
    trips = day.trips["pattern"].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    routes = day.trips.groupby("pattern")["route_id"].unique()
    rows, seen, routes_over = [], set(), defaultdict[tuple[str, ...], set[str]](set)
    for index, trip_count in trips.items():
        pattern = day.patterns[index]
        is_new = pattern.stop_ids not in seen
        seen.add(pattern.stop_ids)
        for k, pair in enumerate(zip(pattern.stop_ids, pattern.stop_ids[1:], strict=False)):
            if pair[0] != pair[1]:
                path = pattern.path[pattern.stop_vertices[k] : pattern.stop_vertices[k + 1] + 1]
                rows.append((*pair, int(is_new), trip_count, path))
                routes_over[pair].update(routes[index])
    uses = pd.DataFrame(rows, columns=["from_stop_id", "to_stop_id", "patterns", "trips", "path"])
    links = uses.groupby(["from_stop_id", "to_stop_id"], as_index=False).agg(
        {"patterns": "sum", "trips": "sum", "path": "first"}
    )
    paths, stops = links.pop("path"), day.stops.set_index("stop_id")[["lat", "lon"]]
    links["miles"] = [great_circle_miles(*path[:-1].T, *path[1:].T).sum() for path in paths]
    ends = (stops.loc[links[end]].to_numpy().T for end in ("from_stop_id", "to_stop_id"))
    links["straight_miles"] = great_circle_miles(*next(ends), *next(ends))
    pairs = zip(links["from_stop_id"], links["to_stop_id"], strict=True)
    links["route_ids"] = pd.Series([np.array(sorted(routes_over[pair]), object) for pair in pairs])
    # Two stops may match the same point of a shape.
    lines = [
        shapely.LineString(np.repeat(path, 2 if len(path) == 1 else 1, axis=0)[:, ::-1]) for path in paths
    ]
    return gpd.GeoDataFrame(links, geometry=gpd.GeoSeries(lines, crs=LON_LAT))


def footprint_of(stops: pd.DataFrame, radius_miles: float) -> gpd.GeoDataFrame:
    """The stops' alpha shape: their Delaunay triangles with a circumradius of at most `radius_miles`.

    One row, with `radius_miles`, `stops` and `square_miles`. It is empty if the stops lie in one line.
    """
    projection = local_projection(stops["lat"].to_numpy(), stops["lon"].to_numpy())
    located = gpd.GeoSeries.from_xy(stops["lon"], stops["lat"], crs=LON_LAT).to_crs(projection)
    points = np.unique(located.get_coordinates().to_numpy(), axis=0)
    try:
        corners = points[Delaunay(points).simplices]
    except (QhullError, ValueError):
        corners = np.empty((0, 3, 2))
    triangles = shapely.polygons(corners)
    side_product = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).prod(axis=1)
    kept = triangles[side_product <= 4 * radius_miles * shapely.area(triangles)]  # R = abc / 4A.
    shape = shapely.union_all(kept) if len(kept) else shapely.Polygon()
    facts = {"radius_miles": [radius_miles], "stops": [len(stops)], "square_miles": [shape.area]}
    return gpd.GeoDataFrame(facts, geometry=[shape], crs=projection).to_crs(LON_LAT)
