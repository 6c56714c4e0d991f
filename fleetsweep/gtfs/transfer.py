"""Copy the bytes at a URL to a file.

Failures are described in our own words, because the libraries' messages quote the URL with its secrets.
"""

import time
from collections.abc import Callable, Iterable
from http import HTTPStatus
from pathlib import Path
from typing import BinaryIO

import requests

Progress = Callable[[int, int | None], None]
OpenRemote = Callable[[str], BinaryIO]

MAX_DOWNLOAD_BYTES = 2**30
CONNECT_TIMEOUT_S, READ_TIMEOUT_S = 10.0, 30.0
RETRY_WAITS_S = (0.5, 1.0, 2.0)
CHUNK_BYTES = 2**16


class TransferError(Exception):
    """The message is a phrase that is safe to show. `transient` says whether to try again."""

    def __init__(self, cause: str, transient: bool = False) -> None:
        super().__init__(cause)
        self.transient = transient


def copy_http(url: str, destination: Path, on_progress: Progress | None) -> None:
    """Download, starting afresh after each failure that may pass."""
    for wait_s in RETRY_WAITS_S:
        try:
            return _request(url, destination, on_progress)
        except TransferError as error:
            if not error.transient:
                raise
        time.sleep(wait_s)
    return _request(url, destination, on_progress)


def copy_remote(url: str, destination: Path, on_progress: Progress | None, open_remote: OpenRemote) -> None:
    """Download through a storage client, which does its own retrying."""
    try:
        with open_remote(url) as stream:
            chunks = iter(lambda: stream.read(CHUNK_BYTES), b"")
            _save(chunks, getattr(stream, "size", None), destination, on_progress)
    except TransferError:
        raise
    except Exception as error:  # Storage clients' errors share no narrower base class.
        raise TransferError(f"the storage client raised {type(error).__name__}") from None


def _request(url: str, destination: Path, on_progress: Progress | None) -> None:
    try:
        with requests.get(
            url,
            stream=True,
            timeout=(CONNECT_TIMEOUT_S, READ_TIMEOUT_S),
            headers={"User-Agent": "fleetsweep", "Accept-Encoding": "identity"},
        ) as response:
            status = response.status_code
            if status != HTTPStatus.OK:
                busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
                raise TransferError(f"the server answered HTTP {status}", transient=busy or status >= 500)
            length = response.headers.get("Content-Length", "")
            # The length of an encoded body is not the length of the file.
            known = length.isdecimal() and "Content-Encoding" not in response.headers
            _save(
                response.iter_content(CHUNK_BYTES), int(length) if known else None, destination, on_progress
            )
    except requests.exceptions.SSLError:
        raise TransferError("no secure connection could be verified") from None
    except requests.Timeout:
        raise TransferError("the server did not answer in time", transient=True) from None
    except requests.exceptions.ChunkedEncodingError:
        raise TransferError("the download was cut short", transient=True) from None
    except requests.ConnectionError:
        raise TransferError("the connection failed", transient=True) from None
    except (requests.RequestException, ValueError) as error:
        raise TransferError(f"the request failed with {type(error).__name__}") from None


def _save(
    chunks: Iterable[bytes], total: int | None, destination: Path, on_progress: Progress | None
) -> None:
    received = 0
    with destination.open("wb") as file:
        for chunk in chunks:
            received += len(chunk)
            if max(received, total or 0) > MAX_DOWNLOAD_BYTES:
                raise TransferError(f"it is above the download limit of {MAX_DOWNLOAD_BYTES / 2**30:g} GiB")
            file.write(chunk)
            if on_progress is not None:
                on_progress(received, total)
    if total is not None and received < total:
        raise TransferError("the download was cut short", transient=True)
