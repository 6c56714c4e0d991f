import pytest

from fleetsweep.redact import redact


@pytest.mark.parametrize(
    ("text", "public"),
    [
        ("postgresql://me:secret@db/runs", "postgresql://***@db/runs"),
        ("postgresql://me:se/c@db/runs", "postgresql://***@db/runs"),
        ("https://token@host/feed.zip", "https://***@host/feed.zip"),
        ("at https://host/feed.zip?key=secret now", "at https://host/feed.zip?*** now"),
        ("http://host:8080/a@b.zip", "http://host:8080/a@b.zip"),
        ("feeds/what?.zip", "feeds/what?.zip"),
    ],
)
def test_only_credentials_and_queries_are_masked(text, public):
    assert redact(text) == public
