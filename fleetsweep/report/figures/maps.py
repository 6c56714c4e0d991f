"""Maps of one agency, in miles on a local projection."""

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from pyproj import CRS
from shapely.plotting import patch_from_polygon

from fleetsweep.analysis.metrics import link_densities
from fleetsweep.network.geography import LON_LAT, local_projection
from fleetsweep.report.figures.style import BLUE, GREY, INK, VERMILION, WIDTH_INCHES
from fleetsweep.report.labels import agency_name
from fleetsweep.results import Results
from fleetsweep.solver.problem import Floats


def plot_network(results: Results, figure: Figure) -> None:
    """The links, heavier where more trips run, and the garages."""
    axes, projection = _base_map(results, figure, "network and garages")
    trips = results.links["trips"].to_numpy()
    _draw_links(axes, results, projection, INK, 0.3 + 0.9 * np.sqrt(trips / trips.max(initial=1)))
    garages = results.sites[results.sites["kind"] == "garage"].drop_duplicates("site")
    points = gpd.GeoSeries.from_xy(garages["lon"], garages["lat"], crs=LON_LAT).to_crs(projection)
    axes.scatter(points.x, points.y, marker="s", s=50, color=VERMILION, edgecolor="white", zorder=4)
    for name, point in zip(garages["site"], points, strict=True):
        # Away from the garages that the label is likeliest to cover: those near it and level with it.
        east, north = points.x - point.x, points.y - point.y
        to_right = (np.sign(east) / (1e-9 + east**2 + (5 * north) ** 2)).sum() <= 0
        axes.annotate(
            name,
            (point.x, point.y),
            (8 if to_right else -8, 0),
            textcoords="offset points",
            ha="left" if to_right else "right",
            va="center",
            fontsize=9,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5},
        )
    placed = "estimated garages" if results.provenance.garages_estimated else "garages"
    subtitle = f"{len(results.trips):,} trips on {results.provenance.date}; squares are {placed}"
    terminals = results.sites[results.sites["kind"] == "terminal"].drop_duplicates("site")
    if len(terminals):
        points = gpd.GeoSeries.from_xy(terminals["lon"], terminals["lat"], crs=LON_LAT).to_crs(projection)
        axes.scatter(points.x, points.y, marker="^", s=70, color=BLUE, edgecolor="white", zorder=4)
        subtitle += ",\ntriangles are terminal charging sites"
    _finish(axes, subtitle)


def plot_footprint(results: Results, figure: Figure) -> None:
    """The area that link density is measured over, under the links."""
    axes, projection = _base_map(results, figure, "footprint")
    shape = results.footprint.to_crs(projection).geometry.iloc[0]
    if not shape.is_empty:
        patch = patch_from_polygon(
            shapely.orient_polygons(shape), facecolor="#cfe6f5", edgecolor=BLUE, lw=0.8
        )
        axes.add_patch(patch)
    _draw_links(axes, results, projection, GREY, 0.4)
    facts = link_densities(results.links, results.footprint)
    _finish(
        axes,
        f"{facts['link_miles']:,.0f} link miles over {facts['footprint_square_miles']:,.1f} square miles",
    )


def _base_map(results: Results, figure: Figure, subject: str) -> tuple[Axes, CRS]:
    figure.set_size_inches(WIDTH_INCHES, 5.0)
    figure.suptitle(f"{agency_name(results.provenance)}: {subject}", x=0.01, ha="left")
    axes = figure.subplots()
    axes.set_axis_off()
    return axes, local_projection(results.trips["from_lat"].to_numpy(), results.trips["from_lon"].to_numpy())


def _draw_links(axes: Axes, results: Results, projection: CRS, colour: str, widths: Floats | float) -> None:
    """One broken line for each width: a PDF with a line for each link takes seconds to write."""
    lines = results.links.geometry.to_crs(projection)
    for width, alike in lines.groupby(np.broadcast_to(np.round(widths, 1), len(lines))):
        points, link = shapely.get_coordinates(alike, return_index=True)
        broken = np.insert(points, np.flatnonzero(np.diff(link)) + 1, np.nan, axis=0)
        axes.plot(*broken.T, color=colour, lw=width, solid_capstyle="round", zorder=2)


def _finish(axes: Axes, subtitle: str) -> None:
    """Fit the view, and add a scale bar below the network."""
    axes.set_title(subtitle, color=GREY, fontsize=9)
    box = axes.dataLim.frozen()
    size = max(box.width, box.height, 0.1)
    miles = float(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, size)[1])
    left, level = box.x0, box.y0 - 0.05 * size
    axes.plot([left, left + miles], [level, level], color=INK, lw=2, solid_capstyle="butt")
    label = f"{miles:g} mile{'s' * (miles != 1)}"
    axes.annotate(label, (left + miles, level), (5, 0), textcoords="offset points", va="center", fontsize=9)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
