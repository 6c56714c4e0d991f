"""The command line. Heavy modules are imported late, so that help and refusals come at once."""

import gc
import io
import signal
import sys
import traceback
from collections.abc import Sequence

from fleetsweep.cli.parsers import parse
from fleetsweep.errors import InputError, StoreError
from fleetsweep.util.collector import collect_seldom
from fleetsweep.util.redact import redact
from fleetsweep.util.writing import WriteError, full_disk_message, is_disk_full


def command() -> int:
    """`main`, in a process that ends with it."""
    collect_seldom()
    status = main()
    gc.freeze()  # Python's last collection would take half a second.
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    given = parse(sys.argv[1:] if arguments is None else list(arguments))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A pipe on Windows cannot take every letter of a feed.
            stream.reconfigure(errors="backslashreplace")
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
    except Exception as error:
        print(redact(_described(error)), file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, on_terminate)


def _described(error: Exception) -> str:
    """A full disk can stop any step, and is no bug."""
    if isinstance(error, WriteError):
        return f"Error: {error}"
    if isinstance(error, OSError) and is_disk_full(error):
        return f"Error: {full_disk_message(error)}"
    return "".join(traceback.format_exception(error)).rstrip()
