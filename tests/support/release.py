"""What release 0.1.0 (commit c0aa953) wrote, and how to compare today's results with it.

The samples in tests/release/samples stand for users' files and for programs in the field. They
are never edited or written again: a later release adds samples of its own beside them. The
station in them had one cell, and three cars that heard television on channel 23 only. The sensor
was the stand-in dongle, with a station of -82 dBm on channel 21.
"""

import json
from collections.abc import Iterator

from support.machine import ROOT

SAMPLES = ROOT / "tests/release/samples"


def sample(name):
    return json.loads((SAMPLES / name).read_text())


def messages():
    """One for each topic, with its `topic`, `kind` and `payload`."""
    return [json.loads(line) for line in (SAMPLES / "messages.jsonl").read_text().splitlines()]


def lost(old, new, path="", *, values=True) -> Iterator[str]:
    """Where `new` lacks or changes something of `old`. It may add members to objects."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from lost(value, new[key], f"{path}/{key}", values=values)
            else:
                yield f"{path}/{key} has gone"
    elif isinstance(old, list) and isinstance(new, list) and (len(old) == len(new) or not values):
        for index, pair in enumerate(zip(old, new, strict=False)):
            yield from lost(*pair, f"{path}/{index}", values=values)
    elif old != new and (values or isinstance(old, dict | list)):
        yield f"{path} was {old!r} and is {new!r}"


def assert_kept(old, new, *, values=True):
    assert not list(lost(old, new, values=values))
