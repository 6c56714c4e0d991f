"""The arguments and help of each command."""

from argparse import SUPPRESS, ArgumentParser, Namespace, RawDescriptionHelpFormatter

import fleetsweep
from fleetsweep.cli import commands
from fleetsweep.config.files import GROUPS, options, packaged_dir
from fleetsweep.stress.terms import Terms

_EXAMPLES = """\
examples:
  fleetsweep agency=demo sweep=cost                  a synthetic town; needs no network
  fleetsweep agency=marta sweep=cost                 downloads MARTA's feed
  fleetsweep agency=custom agency.feed=my.zip        any GTFS feed
  fleetsweep agency=bbb profile=planning             a fleet to buy from
  fleetsweep agency=bbb fleet.electric.battery_kwh=600
  fleetsweep 'sweep.grid.chargers.power_kw=[60,125,450]'
  fleetsweep --config-dir my_conf agency=mine
  fleetsweep 'sweep.agencies=[bbb,kat]' sweep=cost   one report that compares them

year by year:
  fleetsweep transition agency=demo                  what to buy, and where to build

without solving:
  fleetsweep check agency=custom agency.feed=my.zip  what was read, dropped and guessed
  fleetsweep check agency=custom agency.feed=my.zip --to my_conf/agency/mine.yaml
  fleetsweep --dry-run agency=bbb sweep=range        how many scenarios and tasks

with your own deadhead times and distances:
  fleetsweep deadheads agency=bbb --to roads.csv     the pairs of stops to fill in
  fleetsweep deadheads agency=bbb --to roads.csv --osm city.osm.pbf
  fleetsweep agency=bbb schedule.deadhead_table=roads.csv

with your own buses' measured energy:
  fleetsweep calibrate telematics.xlsx --to my_conf/fleet/measured.yaml

with stored results:
  fleetsweep report results                          rebuild report.html
  fleetsweep export results/bbb --to plan            blocks.csv and trips.txt
  fleetsweep stress results/bbb                      how often a bus runs short
  fleetsweep upload results tracking.uri=URI         record them in MLflow, once

exit status: 0 done, 2 bad input, 1 anything else"""

_TRANSITION_EXAMPLES = """\
examples:
  fleetsweep transition agency=demo
  fleetsweep transition agency=bbb transition=carb_large transition.roster=buses.xlsx
  fleetsweep transition agency=bbb transition.min_electric_fleet.2040=1 cost=federal_grant
  fleetsweep transition agency=bbb transition=carb_large 'sweep.grid.transition.budget=[15e6,20e6]'
  fleetsweep transition agency=demo transition.garages.west.first_year=2032"""

_STORED = "an output folder, or one agency's in it; local or s3://"

_OWN_FILES = "Give --config-dir DIR, and choose a file DIR/agency/NAME.yaml with agency=NAME."
_GRID = "One run takes a whole grid: write 'sweep.grid.KEY=[1,2]', or 'sweep.agencies=[bbb,kat]'."
_INSTEAD_OF_HYDRA_FLAG = {
    **dict.fromkeys(("-m", "--multirun"), _GRID),
    **dict.fromkeys(("-cp", "--config-path", "-cn", "--config-name"), _OWN_FILES),
    **dict.fromkeys(("-i", "--info", "-p", "--package", "--hydra-help"), "Use --show-config or --help."),
}


def parse(arguments: list[str]) -> Namespace:
    """The arguments, with the function that carries them out as `action`."""
    parsers = {
        "check": _check,
        "deadheads": _deadheads,
        "calibrate": _calibrate,
        "report": _report,
        "export": _export,
        "stress": _stress,
        "upload": _upload,
    }
    if arguments[:1] == ["transition"]:
        parser, arguments = _transition_parser(), ["transition.enabled=true", *arguments[1:]]
    elif arguments and arguments[0] in parsers:
        parser = ArgumentParser(prog=f"fleetsweep {arguments[0]}")
        parsers[arguments[0]](parser)
        arguments = arguments[1:]
    else:
        parser = _main_parser()
    for flag in (argument.partition("=")[0] for argument in arguments):
        if flag in _INSTEAD_OF_HYDRA_FLAG:
            parser.error(f"Hydra's {flag} is not used here. {_INSTEAD_OF_HYDRA_FLAG[flag]}")
    given = parser.parse_intermixed_args(arguments)
    for word in {*parsers, "transition"} & {*getattr(given, "overrides", ())}:
        parser.error(f"The command comes first: fleetsweep {word} ...")
    return given


def _main_parser() -> ArgumentParser:
    groups = "".join(f"  {group:12}{', '.join(options(packaged_dir(), group))}\n" for group in GROUPS)
    parser = ArgumentParser(
        prog="fleetsweep",
        description=fleetsweep.__doc__,
        epilog=f"config groups:\n{groups}\n{_EXAMPLES}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    _add_run_options(parser)
    parser.add_argument("--version", action="version", version=f"fleetsweep {fleetsweep.__version__}")
    return parser


def _transition_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="fleetsweep transition",
        description="Plan what to buy, and where to build, year by year. It takes profile=planning.",
        epilog=_TRANSITION_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    _add_run_options(parser)
    return parser


def _add_run_options(parser: ArgumentParser) -> None:
    _add_settings(parser)
    parser.add_argument("--show-config", action="store_true", help="print every setting and stop")
    # Hydra's spelling of --show-config.
    parser.add_argument("--cfg", "-c", dest="show_config", choices=("job", "all"), help=SUPPRESS)
    parser.add_argument("--resolve", action="store_true", help=SUPPRESS)
    parser.add_argument("--dry-run", action="store_true", help="count the scenarios and tasks, and stop")
    parser.set_defaults(action=commands.run)


def _add_settings(parser: ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="a group's option, or any setting")
    parser.add_argument(
        "--config-dir", "-cd", metavar="DIR", help="your own config groups, as DIR/agency/mine.yaml"
    )


def _check(parser: ArgumentParser) -> None:
    parser.description = "Show what is read from the feed and the settings, without solving."
    _add_settings(parser)
    parser.add_argument("--to", metavar="DIR/agency/NAME.yaml", help="also write an agency file to edit")
    parser.set_defaults(action=commands.check)


def _deadheads(parser: ArgumentParser) -> None:
    parser.description = "Write the pairs of stops that these settings need deadheads for, without solving."
    _add_settings(parser)
    parser.add_argument(
        "--to", metavar="FILE", default="deadheads.csv", help="a .csv or .xlsx file; default: deadheads.csv"
    )
    parser.add_argument("--osm", metavar="FILE", help="fill the table from this OpenStreetMap extract")
    parser.add_argument("--speed-factor", metavar="F", type=float, help="scales its road speeds; default: 1")
    parser.set_defaults(action=commands.deadheads)


def _calibrate(parser: ArgumentParser) -> None:
    parser.description = "Fit a battery bus's consumption to telematics, and write it as a fleet preset."
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV or Excel sheet with a row for each bus and day, block or trip: miles or km; hours, or "
        "start and end; kwh; and perhaps temperature_c or temperature_f, route, bus and date",
    )
    parser.add_argument("--to", metavar="DIR/fleet/NAME.yaml", help="the preset; a figure goes beside it")
    parser.set_defaults(action=commands.calibrate)


def _report(parser: ArgumentParser) -> None:
    parser.description = "Rebuild report.html and summary.csv without solving."
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help=_STORED)
    parser.add_argument("--to", metavar="DIR", help="where to write; by default the first folder")
    parser.set_defaults(action=commands.report)


def _export(parser: ArgumentParser) -> None:
    parser.description = "Write a plan as blocks.csv and a GTFS trips.txt."
    parser.add_argument("folder", metavar="FOLDER", help="one agency's results")
    parser.add_argument("--scenario", metavar="ID", help="as in scenarios.csv; by default the headline one")
    parser.add_argument("--to", metavar="DIR", default="plan", help="where to write (default: plan)")
    parser.set_defaults(action=commands.export)


def _stress(parser: ArgumentParser) -> None:
    parser.description = (
        "Replay a stored plan on days with uncertain consumption and delays, and a plug's fault."
    )
    parser.add_argument("folder", metavar="FOLDER", help="one agency's results")
    parser.add_argument("--scenario", metavar="ID", help="as in scenarios.csv; by default the headline one")
    parser.add_argument("--year", type=int, help="of a transition; by default its last")
    for name, kind, default, meaning in (
        ("--days", int, Terms.days, "how many consecutive days"),
        ("--energy-sd", float, Terms.energy_sd, "standard deviation of a bus's daily consumption"),
        ("--delay-sd", float, Terms.delay_sd, "standard deviation of a trip's duration"),
        ("--seed", int, Terms.seed, "of the random draws"),
    ):
        parser.add_argument(
            name, type=kind, default=default, metavar="N", help=f"{meaning}; default: {default}"
        )
    parser.set_defaults(action=commands.stress)


def _upload(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FOLDER [FOLDER ...] [tracking.uri=URI]"
    parser.description = (
        "Record stored results in MLflow without solving. Runs that it has are not made again. "
        "tracking.uri defaults to MLFLOW_TRACKING_URI, else to mlflow.db in the working folder."
    )
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help=_STORED)
    parser.set_defaults(action=commands.upload)
