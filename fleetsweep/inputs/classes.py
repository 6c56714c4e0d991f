"""Which class of bus runs each trip."""

from collections.abc import Mapping, Sequence

import pandas as pd

from fleetsweep.config.keys import suggestion
from fleetsweep.config.schema import STANDARD
from fleetsweep.errors import InputError
from fleetsweep.gtfs.through_trips import first_trips
from fleetsweep.inputs.garages import routes_by_name


def class_of_trips(trips: pd.DataFrame, routes: Mapping[str, Sequence[str]]) -> list[str]:
    """`routes` are by class. Trips that one bus runs through have the class of the first."""
    if not routes:
        return [STANDARD] * len(trips)
    meanings, class_of = routes_by_name(trips), dict[str, str]()
    for bus_class, names in routes.items():
        for name in names:
            if name not in meanings:
                raise InputError(
                    f"fleet.classes.{bus_class}.routes: {name!r} is not the id or short name of a route that "
                    f"runs that day.{suggestion(name, meanings) or ' Correct it, or leave it out.'}"
                )
            for route_id in meanings[name]:
                if (first := class_of.setdefault(route_id, bus_class)) != bus_class:
                    raise InputError(
                        f"fleet.classes.{bus_class}.routes: route {name!r} is also in "
                        f"fleet.classes.{first}.routes. A route has one class: take it out of one list."
                    )
    return [class_of.get(route_id, STANDARD) for route_id in trips["route_id"].to_numpy()[first_trips(trips)]]
