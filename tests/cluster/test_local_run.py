"""A run with a private Ray: what it does on the network, and how it ends."""

import ipaddress
import re

import pytest

_DESTINATION = re.compile(r'sin6?_port=htons\((\d+)\),[^}]*?(?:inet_addr\(|AF_INET6, )"([^"]+)"')
_LISTENER = re.compile(r"listen\(\d+<TCP(?:v6)?:\[(.*?)\]>")


def is_loopback(text):
    address = ipaddress.ip_address(text.strip("[]"))
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def beyond_loopback(trace):
    """A name look-up counts even on loopback, since a resolver there would pass it on."""
    sent = {
        f"to {host}:{port}"
        for port, host in _DESTINATION.findall(trace)
        if port == "53" or not is_loopback(host)
    }
    # A socket that was never bound shows no address, and listens on all.
    hosts = {place.rpartition(":")[0] or "0.0.0.0" for place in _LISTENER.findall(trace)}
    return sent | {f"on {host}" for host in hosts if not is_loopback(host)}


def test_a_killed_driver_takes_its_private_ray_with_it(laptop, driver, wait_for, request):
    running = laptop.start(*driver, "", "forever()")
    running.until(lambda: laptop.processes("ray::_run_task"), "the task began")
    (process,) = laptop.processes("driver.py")
    process.kill()
    # Two of Ray's agents spend a minute trying to report the death, which is time for other work.
    request.getfixturevalue("local_run")
    wait_for(lambda: not laptop.processes(), "Ray's processes to end")


def test_a_default_run_stays_on_loopback(local_run):
    trace = (local_run / "trace").read_text()
    assert _DESTINATION.search(trace)
    assert _LISTENER.search(trace)
    assert beyond_loopback(trace) == set()


@pytest.mark.parametrize(
    ("act", "seen"),
    [
        ("socket().connect_ex(('laptop', 81))", "to 10.213.0.10:81"),
        ("socket(type=SOCK_DGRAM).sendto(b'x', ('laptop', 82))", "to 10.213.0.10:82"),
        ("socket(type=SOCK_DGRAM).sendmsg([b'x'], [], 0, ('laptop', 83))", "to 10.213.0.10:83"),
        ("gethostbyname('nowhere.invalid')", "to 127.0.0.1:53"),
        ("create_server(('laptop', 84))", "on 10.213.0.10"),
        ("create_server(('', 85))", "on 0.0.0.0"),
        ("socket().listen()", "on 0.0.0.0"),
    ],
)
def test_the_check_sees_a_brief_act_of_a_grandchild(laptop, strace, tmp_path, act, seen):
    child = ["sh", "-c", 'python -c "$0" &', f"from socket import *; {act}"]
    laptop.run(*strace, tmp_path / "trace", *child)
    assert beyond_loopback((tmp_path / "trace").read_text()) == {seen}


def test_a_task_that_the_memory_monitor_keeps_killing_fails(laptop, driver):
    always_short = {"RAY_memory_usage_threshold": "0.0001", "RAY_task_oom_retry_delay_base_ms": "10"}
    assert "A task ran out of memory" in laptop.run(*driver, "", "forever()", **always_short)
