"""What each command does. Each returns its exit status."""

import argparse
import sys
from pathlib import Path

import fleetsweep
from fleetsweep.errors import InputError
from fleetsweep.util.redact import redact


def run(given: argparse.Namespace) -> int:
    from fleetsweep.cli.progress import live_progress

    with live_progress() as on_progress:
        settings = fleetsweep.load_settings(given.overrides, given.config_dir)
        if given.show_config:
            print("---\n".join(member.as_yaml() for member in settings.members or [settings]), end="")
            return 0
        if given.dry_run:
            from fleetsweep.pipeline.prepare import dry_run

            print(dry_run(settings, on_progress))
            return 0
        done = fleetsweep.run(settings, on_progress)

    from fleetsweep.cli.summary import print_results

    print_results(list(done.results.values()) if isinstance(done, fleetsweep.Study) else [done])
    if isinstance(done, fleetsweep.Study) and done.missing:
        raise InputError("\n".join(f"{name} was not run. {cause}" for name, cause in done.missing.items()))
    return int(done.failed)


def check(given: argparse.Namespace) -> int:
    from fleetsweep.cli.check import check_inputs
    from fleetsweep.cli.progress import live_progress

    with live_progress() as on_progress:
        check_inputs(fleetsweep.load_settings(given.overrides, given.config_dir), given.to, on_progress)
    return 0


def deadheads(given: argparse.Namespace) -> int:
    from fleetsweep.cli.deadhead_template import write_deadhead_template
    from fleetsweep.cli.progress import live_progress
    from fleetsweep.cli.road_deadheads import road_map

    roads = road_map(given.osm, given.speed_factor)
    with live_progress() as on_progress:
        settings = fleetsweep.load_settings(given.overrides, given.config_dir)
        lines = write_deadhead_template(settings, given.to, on_progress, roads)
    print(*lines, sep="\n")
    return 0


def calibrate(given: argparse.Namespace) -> int:
    from fleetsweep.cli.calibration_summary import print_calibration

    print_calibration(fleetsweep.calibrate(given.file, given.to), given.to)
    return 0


def report(given: argparse.Namespace) -> int:
    print(f"Report: {fleetsweep.rebuild_report(*given.folders, to=given.to)}")
    return 0


def export(given: argparse.Namespace) -> int:
    from fleetsweep.cli.progress import live_progress
    from fleetsweep.report.block_changes import has_published_blocks
    from fleetsweep.report.export import CHANGES
    from fleetsweep.storage.stored import one_agency_in

    folder = one_agency_in(given.folder)
    with live_progress():
        results = fleetsweep.read_results(folder)
        paths = fleetsweep.export_plan(results, given.to, given.scenario)
    print(f"Scenario {given.scenario or results.headline}: {', '.join(map(str, paths))}")
    if has_published_blocks(results):
        print(f"What changes in today's blocks: {paths[0].with_name(CHANGES)}")
    return 0


def stress(given: argparse.Namespace) -> int:
    from fleetsweep.cli.progress import live_progress
    from fleetsweep.cli.stress_summary import print_stress_test
    from fleetsweep.pipeline.stress import chosen_scenario

    terms = {name: getattr(given, name) for name in ("year", "days", "energy_sd", "delay_sd", "seed")}
    with live_progress():
        results = fleetsweep.stress_test(given.folder, given.scenario, **terms)
    print_stress_test(results, chosen_scenario(results, given.scenario, given.year))
    return 0


def upload(given: argparse.Namespace) -> int:
    from fleetsweep.cli.progress import live_progress
    from fleetsweep.config.schema import Tracking
    from fleetsweep.tracking.address import how_to_view, tracking_uri
    from fleetsweep.tracking.tracker import TrackingError
    from fleetsweep.tracking.upload import upload_results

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
            run_ids = upload_results(folders, tracking)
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
