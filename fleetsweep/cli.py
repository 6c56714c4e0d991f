"""The command line. Heavy modules are imported late, so that help and refusals come at once."""

import argparse
import signal
import sys
import traceback
from collections.abc import Sequence

import fleetsweep
from fleetsweep.config.files import GROUPS, options, packaged_dir
from fleetsweep.errors import InputError
from fleetsweep.redact import redact

_EXAMPLES = """\
examples:
  fleetsweep agency=demo sweep=cost                  a synthetic town; needs no network
  fleetsweep agency=marta sweep=cost                 downloads MARTA's feed
  fleetsweep agency=custom agency.feed=my.zip        any GTFS feed
  fleetsweep agency=bbb fleet.electric.battery_kwh=600
  fleetsweep 'sweep.grid.chargers.power_kw=[60,125,450]'
  fleetsweep --config-dir my_conf agency=mine

exit status: 0 done, 2 bad input, 1 anything else"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    given = _parser().parse_intermixed_args(arguments)
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(given.overrides, given.config_dir, show_only=given.show_config)
    except InputError as error:
        print(f"Error: {redact(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
    except Exception:
        print(redact(traceback.format_exc()), file=sys.stderr, end="")
        return 1
    finally:
        signal.signal(signal.SIGTERM, on_terminate)


def _run(overrides: list[str], config_dir: str | None, *, show_only: bool) -> int:
    from fleetsweep.report.live import live_progress

    with live_progress() as on_progress:
        settings = fleetsweep.load_settings(overrides, config_dir)
        if show_only:
            print(settings.as_yaml(), end="")
            return 0
        results = fleetsweep.run(settings, on_progress)

    from fleetsweep.report.terminal import print_results

    print_results(results)
    return int(results.failed)


def _parser() -> argparse.ArgumentParser:
    groups = "".join(f"  {group:10}{', '.join(options(packaged_dir(), group))}\n" for group in GROUPS)
    parser = argparse.ArgumentParser(
        prog="fleetsweep",
        description=fleetsweep.__doc__,
        epilog=f"config groups:\n{groups}\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="a group's option, or any setting")
    parser.add_argument("--config-dir", metavar="DIR", help="your own config groups, as DIR/agency/mine.yaml")
    parser.add_argument("--show-config", action="store_true", help="print every setting and stop")
    parser.add_argument("--version", action="version", version=f"fleetsweep {fleetsweep.__version__}")
    return parser
