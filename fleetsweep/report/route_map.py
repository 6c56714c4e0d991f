"""Routes and sites on a plane, in whole numbers, for `assets/map.js`."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from fleetsweep.evaluation.geography import LON_LAT, local_projection
from fleetsweep.results import Results

STEPS_PER_MILE = 200
_SMALLEST_BEND_STEPS = 1.5


class RouteMap:
    """x runs east and y south, as on a screen."""

    def __init__(self, results: Results) -> None:
        self._results, trips = results, results.trips
        self._projection = local_projection(trips["from_lat"].to_numpy(), trips["from_lon"].to_numpy())

    def points(self, sites: pd.DataFrame) -> list[list[int]]:
        located = self._on_the_plane(gpd.GeoSeries.from_xy(sites["lon"], sites["lat"], crs=LON_LAT))
        return [[round(x), round(y)] for x, y in shapely.get_coordinates(located)]

    def outlines(self, route_ids: Sequence[str]) -> list[str]:
        """An SVG path for each route."""
        pieces = self._pieces()
        by_route = self._on_the_plane(pieces.geometry).groupby(pieces["route_id"].to_numpy()).agg(list)
        return [_path(by_route.get(route_id, [])) for route_id in route_ids]

    def _pieces(self) -> gpd.GeoDataFrame:
        """Results whose links name no routes get a straight line between each trip's ends."""
        links, ends = self._results.links, ["from_lon", "from_lat", "to_lon", "to_lat"]
        if "route_ids" in links:
            return links.explode("route_ids").rename(columns={"route_ids": "route_id"})
        trips = self._results.trips.drop_duplicates(["route_id", *ends])
        lines = shapely.linestrings(trips[ends].to_numpy().reshape(-1, 2, 2))
        return gpd.GeoDataFrame(trips[["route_id"]], geometry=lines, crs=LON_LAT)

    def _on_the_plane(self, shapes: gpd.GeoSeries) -> pd.Series:
        in_miles = shapes.to_crs(self._projection).to_numpy()
        return pd.Series(shapely.transform(in_miles, lambda xy: xy * [STEPS_PER_MILE, -STEPS_PER_MILE]))


def _path(pieces: Sequence[shapely.LineString]) -> str:
    joined = shapely.line_merge(shapely.MultiLineString(list(pieces)))
    words = []
    for line in shapely.get_parts(shapely.simplify(joined, _SMALLEST_BEND_STEPS)):
        points = shapely.get_coordinates(line).round().astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel()))
        words += [f"M{points[0, 0]} {points[0, 1]}l{steps}"] if len(points) > 1 else []
    return "".join(words)
