"""The command line. Heavy modules are imported late, so that help and refusals come at once."""

import argparse
import signal
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

import fleetsweep
from fleetsweep.config.files import GROUPS, options, packaged_dir
from fleetsweep.errors import InputError, StoreError
from fleetsweep.redact import redact

_EXAMPLES = """\
examples:
  fleetsweep agency=demo sweep=cost                  a synthetic town; needs no network
  fleetsweep agency=marta sweep=cost                 downloads MARTA's feed
  fleetsweep agency=custom agency.feed=my.zip        any GTFS feed
  fleetsweep agency=bbb fleet.electric.battery_kwh=600
  fleetsweep 'sweep.grid.chargers.power_kw=[60,125,450]'
  fleetsweep --config-dir my_conf agency=mine
  fleetsweep 'sweep.agencies=[bbb,kat]' sweep=cost   one report that compares them

with your own deadhead times and distances:
  fleetsweep deadheads agency=bbb --to roads.csv     the pairs of stops to fill in
  fleetsweep agency=bbb schedule.deadhead_table=roads.csv

with stored results:
  fleetsweep report results                          rebuild report.html
  fleetsweep export results/bbb --to plan            blocks.csv and trips.txt
  fleetsweep upload results tracking.uri=URI         record them in MLflow, once

exit status: 0 done, 2 bad input, 1 anything else"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if arguments and arguments[0] in ("report", "export"):
        given = _stored_results_parser().parse_args(arguments)
    elif arguments and arguments[0] == "deadheads":
        given = _deadheads_parser().parse_intermixed_args(arguments[1:])
    elif arguments and arguments[0] == "upload":
        given = _upload_parser().parse_args(arguments[1:])
    else:
        given = _parser().parse_intermixed_args(arguments)
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return int(given.action(given))
    except InputError as error:
        print(f"Error: {redact(str(error))}", file=sys.stderr)
        return 2
    except StoreError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
    except Exception:
        print(redact(traceback.format_exc()), file=sys.stderr, end="")
        return 1
    finally:
        signal.signal(signal.SIGTERM, on_terminate)


def _run(given: argparse.Namespace) -> int:
    from fleetsweep.report.live import live_progress

    with live_progress() as on_progress:
        settings = fleetsweep.load_settings(given.overrides, given.config_dir)
        if given.show_config:
            print("---\n".join(member.as_yaml() for member in settings.members or [settings]), end="")
            return 0
        if given.dry_run:
            from fleetsweep.pipeline import dry_run

            print(dry_run(settings, on_progress))
            return 0
        done = fleetsweep.run(settings, on_progress)

    from fleetsweep.report.terminal import print_results

    print_results(list(done.results.values()) if isinstance(done, fleetsweep.Study) else [done])
    if isinstance(done, fleetsweep.Study) and done.missing:
        raise InputError("\n".join(f"{name} was not run. {cause}" for name, cause in done.missing.items()))
    return int(done.failed)


def _report(given: argparse.Namespace) -> int:
    print(f"Report: {fleetsweep.rebuild_report(*given.folders, to=given.to)}")
    return 0


def _export(given: argparse.Namespace) -> int:
    from fleetsweep.report.live import live_progress
    from fleetsweep.sweep.stored import agency_locations

    folder, *others = agency_locations(given.folder)
    if others:
        raise InputError(f"{given.folder} holds several agencies. Give one's folder, such as {folder}.")
    with live_progress():
        results = fleetsweep.read_results(folder)
        paths = fleetsweep.export_plan(results, given.to, given.scenario)
    print(f"Scenario {given.scenario or results.headline}: {', '.join(map(str, paths))}")
    return 0


def _upload(given: argparse.Namespace) -> int:
    from fleetsweep.report.live import live_progress
    from fleetsweep.settings import Tracking
    from fleetsweep.tracking.address import how_to_view, tracking_uri
    from fleetsweep.tracking.tracker import TrackingError
    from fleetsweep.tracking.upload import upload

    uri, folders = None, []
    for argument in given.folders:
        key, is_setting, value = argument.partition("=")
        if is_setting and key == "tracking.uri":
            uri = None if value == "null" else value.strip("'\" ") or None
        elif is_setting and "/" not in key and not Path(argument).exists():
            raise InputError(f"upload takes no setting but tracking.uri. Leave out {key}.")
        else:
            folders.append(argument)
    if not folders:
        raise InputError("upload needs a folder that a run wrote, as in: fleetsweep upload results")
    tracking = Tracking(uri=uri)
    try:
        with live_progress():
            run_ids = upload(folders, tracking)
    except TrackingError as error:
        print(
            f"Error: MLflow at {redact(tracking_uri(tracking))} did not record the results: {error}. "
            "The same command completes the upload later.",
            file=sys.stderr,
        )
        return 1
    for location, run_id in run_ids.items():
        print(f"{location} is run {run_id}.")
    print(f"MLflow: {how_to_view(tracking)}")
    return 0


def _upload_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fleetsweep upload",
        usage="%(prog)s FOLDER [FOLDER ...] [tracking.uri=URI]",
        description="Record stored results in MLflow without solving. Runs that it has are not made again. "
        "tracking.uri defaults to MLFLOW_TRACKING_URI, else to mlflow.db in the working folder.",
    )
    parser.add_argument(
        "folders", nargs="+", metavar="FOLDER", help="an output folder, or one agency's in it; local or s3://"
    )
    parser.set_defaults(action=_upload)
    return parser


def _deadheads(given: argparse.Namespace) -> int:
    from fleetsweep.deadhead_form import write_deadhead_form
    from fleetsweep.report.live import live_progress
    from fleetsweep.wording import counted

    with live_progress() as on_progress:
        settings = fleetsweep.load_settings(given.overrides, given.config_dir)
        pairs = write_deadhead_form(settings, given.to, on_progress)
    print(f"Wrote {counted(pairs, 'pair')} to {given.to}.")
    print("Fill in minutes and miles, and give the file as schedule.deadhead_table.")
    return 0


def _deadheads_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fleetsweep deadheads",
        description="Write the pairs of stops that these settings need deadheads for, without solving.",
    )
    _add_settings(parser)
    parser.add_argument(
        "--to", metavar="FILE", default="deadheads.csv", help="where to write (default: deadheads.csv)"
    )
    parser.set_defaults(action=_deadheads)
    return parser


def _stored_results_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fleetsweep")
    commands = parser.add_subparsers()
    report = commands.add_parser("report", description="Rebuild report.html and summary.csv without solving.")
    report.add_argument(
        "folders", nargs="+", metavar="FOLDER", help="an output folder, or one agency's in it"
    )
    report.add_argument("--to", metavar="DIR", help="where to write; by default the first folder")
    report.set_defaults(action=_report)
    export = commands.add_parser("export", description="Write a plan as blocks.csv and a GTFS trips.txt.")
    export.add_argument("folder", metavar="FOLDER", help="one agency's results")
    export.add_argument(
        "--scenario", metavar="ID", help="as in scenarios.csv; by default the report's headline"
    )
    export.add_argument("--to", metavar="DIR", default="plan", help="where to write (default: plan)")
    export.set_defaults(action=_export)
    return parser


def _parser() -> argparse.ArgumentParser:
    groups = "".join(f"  {group:10}{', '.join(options(packaged_dir(), group))}\n" for group in GROUPS)
    parser = argparse.ArgumentParser(
        prog="fleetsweep",
        description=fleetsweep.__doc__,
        epilog=f"config groups:\n{groups}\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    _add_settings(parser)
    parser.add_argument("--show-config", action="store_true", help="print every setting and stop")
    parser.add_argument("--dry-run", action="store_true", help="count the scenarios and tasks, and stop")
    parser.add_argument("--version", action="version", version=f"fleetsweep {fleetsweep.__version__}")
    parser.set_defaults(action=_run)
    return parser


def _add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="a group's option, or any setting")
    parser.add_argument("--config-dir", metavar="DIR", help="your own config groups, as DIR/agency/mine.yaml")
