import msgspec
import pytest

from tvws_shared.errors import TvwsError
from tvws_shared.versioned import decode_versioned, encode_readable


class Note(msgspec.Struct):
    version: int
    text: str


def test_what_is_written_is_read():
    assert decode_versioned(encode_readable(Note(1, "é")), Note, 1, "a", "") == Note(1, "é")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b'{"version": 2, "text": []}', "a.json has version 2; this tvws reads 1"),
        (b'{"version": 1, "text": []}', "a.json is damaged .*: remove it"),
        (b'{"version": 1, "text": "\xff"}', "a.json is damaged"),
        (b'{"text": ""}', "a.json is damaged"),
        (bytes(9), "a.json is damaged"),
    ],
)
def test_a_newer_format_is_told_from_damage(content, said):
    with pytest.raises(TvwsError, match=said):
        decode_versioned(content, Note, 1, "a.json", "remove it")
