"""Size a mixed electric and diesel bus fleet from a GTFS timetable."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fleetsweep.errors import InputError, StoreError
from fleetsweep.util.redact import redact_logs
from fleetsweep.util.version import __version__ as __version__

if TYPE_CHECKING:
    from fleetsweep.calibration.calibration import Calibration
    from fleetsweep.config.load import load_settings
    from fleetsweep.config.schema import Settings
    from fleetsweep.pipeline.calibrate import calibrate
    from fleetsweep.pipeline.start import run
    from fleetsweep.pipeline.stress import stress_test
    from fleetsweep.report.build import rebuild_report
    from fleetsweep.report.export import export_plan
    from fleetsweep.results import Results, Study
    from fleetsweep.solver.model.answer import Solution
    from fleetsweep.solver.model.options import Options
    from fleetsweep.solver.model.problem import Charger, Deadheads, Problem, Rules, Trips
    from fleetsweep.solver.model.rates import BusRates, OwnedBuses, Rates, SchedulingRates, Station
    from fleetsweep.solver.model.tariff import Tariff
    from fleetsweep.solver.model.vehicles import Battery, VehicleType
    from fleetsweep.solver.solve import solve
    from fleetsweep.storage.files import read_results

__all__ = [
    "Battery",
    "BusRates",
    "Calibration",
    "Charger",
    "Deadheads",
    "InputError",
    "Options",
    "OwnedBuses",
    "Problem",
    "Rates",
    "Results",
    "Rules",
    "SchedulingRates",
    "Settings",
    "Solution",
    "Station",
    "StoreError",
    "Study",
    "Tariff",
    "Trips",
    "VehicleType",
    "calibrate",
    "export_plan",
    "load_settings",
    "read_results",
    "rebuild_report",
    "run",
    "solve",
    "stress_test",
]

redact_logs(__name__)

# Imported on first use, so that `--help` and Ray's workers do not load what they don't need.
_HOMES = {
    "Results": "results",
    "Settings": "config.schema",
    "load_settings": "config.load",
    "run": "pipeline.start",
    "stress_test": "pipeline.stress",
    "calibrate": "pipeline.calibrate",
    "Calibration": "calibration.calibration",
    "Study": "results",
    "export_plan": "report.export",
    "read_results": "storage.files",
    "rebuild_report": "report.build",
    "BusRates": "solver.model.rates",
    "OwnedBuses": "solver.model.rates",
    "Rates": "solver.model.rates",
    "SchedulingRates": "solver.model.rates",
    "Station": "solver.model.rates",
    "Options": "solver.model.options",
    "Solution": "solver.model.answer",
    "Battery": "solver.model.vehicles",
    "VehicleType": "solver.model.vehicles",
    "solve": "solver.solve",
    "Charger": "solver.model.problem",
    "Deadheads": "solver.model.problem",
    "Problem": "solver.model.problem",
    "Rules": "solver.model.problem",
    "Tariff": "solver.model.tariff",
    "Trips": "solver.model.problem",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
