"""No state of the cache's files stops a kernel, or changes its answer."""

import errno
import os
import tempfile
from pathlib import Path

import pytest

from fleetsweep.solver.backend.jit import kernel


def doubled(value):
    return 2 * value


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(doubled, "__module__", "fleetsweep.util.version")  # One that has a digest.
    return tmp_path


def run(value=21):
    """As in a new process: the result, and whether the code came from the cache."""
    compiled = kernel(doubled)
    return compiled(value), bool(compiled.stats.cache_hits)


def fill_the_disk(monkeypatch, suffix):
    replace = os.replace

    def replace_or_fail(draft, path):
        if path.endswith(suffix):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", replace_or_fail)


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "garbage": lambda content: b"not a pickle" * 9,
    "still a pickle": lambda content: content.replace(b"doubled", b"tripled"),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_a_miss_once(cache, suffix, damage):
    assert run() == (42, False)
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [run(), run()] == [(42, False), (42, True)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_full_disk_is_no_cache(monkeypatch, suffix):
    fill_the_disk(monkeypatch, suffix)
    assert [run(), run()] == [(42, False)] * 2


def test_a_new_index_never_leads_to_the_code_for_other_types(cache, monkeypatch):
    run(21)
    next(cache.rglob("*.nbi")).unlink()
    fill_the_disk(monkeypatch, "nbc")
    assert [run(0.25), run(0.25)] == [(0.5, False)] * 2


def test_a_folder_that_cannot_be_made_is_no_cache(cache):
    folder = Path(kernel(doubled).stats.cache_path)
    folder.rmdir()
    folder.write_text("a file, where a folder should be")
    assert run() == (42, False)


def test_a_host_with_nowhere_to_write_has_no_cache(cache, monkeypatch):
    (file := cache / "file").touch()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(file))
    monkeypatch.setattr(tempfile, "tempdir", str(file))
    assert run() == (42, False)
