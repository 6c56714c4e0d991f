"""Get a feed onto the local disk, once.

Beside each downloaded `<name>.zip`, `<name>.source.json` holds digests of the file and of its URL.
A zip that this record does not describe was put there by the user, unless it is no sound feed.
"""

import hashlib
import json
import logging
import re
import tempfile
from pathlib import Path

from fleetsweep.errors import InputError
from fleetsweep.gtfs.files import FeedFiles, InnerZipError, file_sha256
from fleetsweep.gtfs.transfer import OpenRemote, Progress, TransferError, copy_http, copy_remote
from fleetsweep.util.redact import redact

log = logging.getLogger(__name__)

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
_INNER_ZIP = re.compile(r"#[^#@]+\.zip$", re.IGNORECASE)


def fetch_feed(
    source: str,
    name: str,
    feeds_dir: Path,
    on_progress: Progress | None = None,
    open_remote: OpenRemote | None = None,
) -> Path:
    """The local path of a feed: `source` itself, or `<feeds_dir>/<name>.zip` for an http(s) or s3 URL.

    `on_progress` gets the bytes so far and the total, if known. `open_remote` opens an s3 URL for reading.
    """
    match = _SCHEME.match(source)
    if match is None:
        return Path(source).expanduser()
    scheme = match[1].lower()
    if scheme not in ("http", "https", "s3"):
        raise InputError(f"agency.feed is a {scheme}:// URL. Give a zip, a folder, or an http(s) or s3 URL.")
    if not name or re.search(r"[/\\:\0]", name):
        raise InputError(f"agency.name {name!r} cannot be a file name. Use letters, digits, '_' and '-'.")

    inner_zip = found[0] if (found := _INNER_ZIP.search(source)) else ""
    target = feeds_dir / f"{name}.zip"
    _download_once(source.removesuffix(inner_zip), target, inner_zip, on_progress, open_remote)
    return Path(f"{target}{inner_zip}")


def _download_once(
    source: str, target: Path, inner_zip: str, on_progress: Progress | None, open_remote: OpenRemote | None
) -> None:
    feeds_dir = target.parent
    try:
        if _keep_existing(target, source, inner_zip):
            return
        feeds_dir.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=feeds_dir, prefix=".download-") as scratch:
            download = Path(scratch) / "feed.zip"
            if not source.lower().startswith("s3:"):
                copy_http(source, download, on_progress)
            elif open_remote is not None:
                copy_remote(source, download, on_progress, open_remote)
            else:
                raise TransferError("no S3 client was given")
            _verify(Path(f"{download}{inner_zip}"))
            # A file may have been put there in the meantime.
            if not _keep_existing(target, source, inner_zip):
                _publish(download, target, source)
    except TransferError as error:
        raise InputError(
            f"Could not download {_public(source)}: {error}. "
            f"Get the GTFS zip by hand, save it as {target.absolute()}, and run again."
        ) from None
    except OSError as error:
        raise InputError(
            f"Could not store the feed in {feeds_dir} ({error.strerror}). Set feeds_dir to a writable folder."
        ) from None


def _keep_existing(target: Path, url: str, inner_zip: str) -> bool:
    """Whether the zip at `target` is the one to use. A damaged one, or another URL's, is moved aside."""
    if not target.exists():
        return False
    record_path = _record_path(target)
    try:
        record = json.loads(record_path.read_bytes())
        file_digest, url_digest = record["file_sha256"], record["url_sha256"]
    except FileNotFoundError:
        return True
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{record_path} is damaged, so the origin of {target.name} is unknown. "
            "Delete the record to use the zip as it is, or both to download again."
        ) from None
    digest = file_sha256(target)
    aside = target.with_suffix(f".{digest[:12]}.zip")
    if digest == file_digest:
        if url_digest == _url_digest(url):
            return True
    elif _is_sound(Path(f"{target}{inner_zip}")):
        return True
    else:
        log.warning("%s is damaged. It is kept as %s, and the feed is downloaded again.", target, aside.name)
    # Agencies overwrite their feeds, so the old timetable may exist nowhere else.
    target.replace(aside)
    record_path.unlink(missing_ok=True)
    return False


def _is_sound(feed: Path) -> bool:
    try:
        _verify(feed)
    except TransferError:
        return False
    return True


def _verify(download: Path) -> None:
    try:
        files = FeedFiles(download, label="what arrived")
        for table in files.tables:
            files.read(table)  # Checks the table's CRC.
    except InnerZipError:
        raise
    except InputError as error:
        cause, _, _ = str(error).rpartition(". ")  # The caller's advice replaces the last sentence.
        raise TransferError(cause) from None


def _publish(download: Path, target: Path, url: str) -> None:
    record = {"url": _public(url), "url_sha256": _url_digest(url), "file_sha256": file_sha256(download)}
    draft = download.with_suffix(".json")
    draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    # The record goes first: a zip without one would pass for the user's own.
    draft.replace(_record_path(target))
    download.replace(target)


def _record_path(target: Path) -> Path:
    return target.with_suffix(".source.json")


def _url_digest(url: str) -> str:
    """The query counts, since it may pick the feed; a user name and password do not."""
    return hashlib.sha256(re.sub(r"://[^/?#]*@", "://", url, count=1).encode()).hexdigest()


def _public(url: str) -> str:
    """The URL without credentials, query or fragment, even if a password holds an unescaped '/' or '?'."""
    scheme, _, rest = url.partition("://")
    credentials, _, address = rest.rpartition("@")
    if re.search(r"[?#]", credentials):  # The '@' may be inside the query, so neither side is safe to show.
        return f"{scheme}://..."
    return redact(f"{scheme}://{re.split(r'[?#]', address)[0]}")
