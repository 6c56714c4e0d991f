import io
import threading
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from fleetsweep.errors import InputError
from fleetsweep.gtfs import fetch_feed, read_day, transfer


class Handler(BaseHTTPRequestHandler):
    """Gives the server's replies in turn, and repeats the last: a status, a body, or a body and a length."""

    def do_GET(self):
        server = self.server
        reply = server.replies[min(server.requests, len(server.replies) - 1)]
        server.requests += 1
        if reply == "silence":
            server.closing.wait()
        elif isinstance(reply, int):
            self.send_error(reply)
        else:
            body, length = reply if isinstance(reply, tuple) else (reply, len(reply))
            self.send_response(200)
            if length is not None:
                self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *args):
        """Keeps the test output clean."""


@pytest.fixture
def feed(tables, write_zip):
    return write_zip(tables).read_bytes()


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def server(feed, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "RETRY_WAITS_S", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.requests, server.closing = [feed], 0, threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/gtfs.zip"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.closing.set()
        server.shutdown()
        thread.join()


def test_a_path_is_returned_as_it_is(tmp_path, cache):
    assert fetch_feed(str(tmp_path), "town", cache) == tmp_path
    assert not cache.exists()


@pytest.mark.parametrize("sized", [True, False])
def test_a_url_is_downloaded_once_with_progress(server, feed, cache, sized):
    total = len(feed) if sized else None
    server.replies, progress = [(feed, total)], []
    for _ in range(2):
        path = fetch_feed(server.url, "town", cache, lambda *step: progress.append(step))
    assert (path, path.read_bytes(), server.requests) == (cache / "town.zip", feed, 1)
    assert progress[-1] == (len(feed), total)


def test_passing_faults_are_retried(server, feed, cache):
    server.replies = [503, (feed[:100], len(feed)), feed]
    assert fetch_feed(server.url, "town", cache).read_bytes() == feed


@pytest.mark.parametrize(
    ("reply", "cause", "requests"),
    [
        (404, "HTTP 404", 1),
        (500, "HTTP 500", 3),
        (b"<html>Sign in</html>", "web page", 1),
        ((b"PK\3\4", 100), "cut short", 3),
        ((b"PK\3\4", None), "cut short", 1),
        ((b"PK\3\4" * 2**15, 2**31), "download limit", 1),
        (b"PK\5\6" + bytes(18), "lacks routes.txt", 1),
    ],
    ids=["missing", "broken", "html", "cut", "cut unsized", "huge", "no tables"],
)
def test_a_failure_says_where_to_put_the_file_and_caches_nothing(server, cache, reply, cause, requests):
    server.replies = [reply]
    with pytest.raises(InputError, match=cause) as caught:
        fetch_feed(server.url, "town", cache)
    assert str(cache / "town.zip") in str(caught.value)
    assert (list(cache.iterdir()), server.requests) == ([], requests)


def test_a_silent_server_times_out(server, cache, monkeypatch):
    monkeypatch.setattr(transfer, "READ_TIMEOUT_S", 0.05)
    server.replies = ["silence"]
    with pytest.raises(InputError, match="in time"):
        fetch_feed(server.url, "town", cache)


def test_a_changed_url_is_never_served_from_the_old_copy(server, feed, cache, tables, write_zip):
    newer = write_zip(tables | {"readme": "newer"}).read_bytes()
    server.replies = [feed, 404, newer]
    fetch_feed(server.url + "?feed=1", "town", cache)
    with pytest.raises(InputError, match="404"):
        fetch_feed(server.url + "?feed=2", "town", cache)
    assert fetch_feed(server.url + "?feed=2", "town", cache).read_bytes() == newer
    assert {path.read_bytes() for path in cache.glob("*.zip")} == {feed, newer}


@pytest.mark.parametrize("over_a_download", [False, True])
def test_a_users_file_is_used_whatever_the_url(server, cache, over_a_download, tables, write_zip):
    mine = write_zip(tables | {"readme": "mine"}).read_bytes() if over_a_download else b"mine"
    cache.mkdir()
    if over_a_download:
        fetch_feed(server.url, "town", cache)
    (cache / "town.zip").write_bytes(mine)
    assert fetch_feed(server.url + "?other", "town", cache).read_bytes() == mine
    assert server.requests == over_a_download


@pytest.mark.parametrize(
    "damage", [lambda raw: raw[:-40], lambda raw: b"", lambda raw: raw[:45] + bytes(20) + raw[65:]]
)
def test_a_download_that_was_damaged_later_is_set_aside_and_fetched_again(
    server, feed, cache, caplog, damage
):
    fetch_feed(server.url, "town", cache).write_bytes(damage(feed))
    for _ in range(2):
        assert fetch_feed(server.url, "town", cache).read_bytes() == feed
    assert server.requests == 2
    (aside,) = cache.glob("town.*.zip")
    assert aside.read_bytes() == damage(feed)
    assert f"is damaged. It is kept as {aside.name}" in caplog.text


def test_a_damaged_record_is_not_guessed_at(server, cache):
    fetch_feed(server.url, "town", cache)
    (cache / "town.source.json").write_text("{")
    with pytest.raises(InputError, match="is damaged"):
        fetch_feed(server.url, "town", cache)


def test_secrets_reach_neither_messages_nor_files(server, feed, cache):
    url = server.url.replace("://", "://me:hunter2@") + "?key=hunter2"
    server.replies = [403, feed]
    with pytest.raises(InputError, match=server.url) as caught:
        fetch_feed(url, "town", cache)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))
    fetch_feed(url, "town", cache)
    assert not any(b"hunter2" in path.read_bytes() for path in cache.iterdir())


def test_s3_goes_through_the_given_opener(feed, cache):
    def refuse(url):
        raise PermissionError(url)

    with pytest.raises(InputError, match=r"s3://bucket/a\.zip: the storage client raised PermissionError\."):
        fetch_feed("s3://bucket/a.zip?token=1", "town", cache, open_remote=refuse)
    path = fetch_feed("s3://bucket/a.zip", "town", cache, open_remote=lambda url: io.BytesIO(feed))
    assert path.read_bytes() == feed


def test_a_name_cannot_leave_the_feeds_folder(server, cache):
    with pytest.raises(InputError, match=r"agency\.name"):
        fetch_feed(server.url, "../town", cache)


def test_an_unknown_scheme_is_refused(server, cache):
    with pytest.raises(InputError, match="ftp://"):
        fetch_feed(server.url.replace("http", "ftp"), "town", cache)


def test_a_download_of_undeclared_length_stops_at_the_limit(server, cache, monkeypatch):
    monkeypatch.setattr(transfer, "MAX_DOWNLOAD_BYTES", 2**16)
    server.replies = [(bytes(2**16 + 1), None)]
    with pytest.raises(InputError, match="above the download limit"):
        fetch_feed(server.url, "town", cache)
    assert (list(cache.iterdir()), server.requests) == ([], 1)


def test_a_urls_fragment_chooses_an_inner_zip_from_one_download(server, cache, feed, write_zip, clean):
    server.replies = [write_zip({"bus.zip": feed, "coach.zip": feed}).read_bytes()]
    with pytest.raises(InputError, match=r"as in feed\.zip#bus\.zip"):
        fetch_feed(server.url, "town", cache)
    for name in ("bus", "coach"):
        assert read_day(fetch_feed(f"{server.url}#{name}.zip", "town", cache)).trips.equals(clean.trips)
    assert server.requests == 2
