import codecs
import gzip

import pytest

from tvws_shared.errors import TvwsError
from tvws_shared.text import open_text, printable, read_text

TEXT = "name = 'Zoë’s van'\nheight_m = 2\n"  # noqa: RUF001


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_usual_way_of_saving_reads_the_same(tmp_path, encoding, ending, zipped):
    raw = TEXT.replace("\n", ending).encode(encoding)
    (tmp_path / "file").write_bytes(gzip.compress(raw) if zipped else raw)
    assert read_text(tmp_path / "file", 1000) == TEXT


def test_a_stated_code_page_is_used_unless_a_mark_says_otherwise(tmp_path):
    for raw in ("Київ".encode("cp1251"), codecs.BOM_UTF8 + "Київ".encode()):
        (tmp_path / "file").write_bytes(raw)
        with open_text(tmp_path / "file", "cp1251") as file:
            assert file.read() == "Київ"


@pytest.mark.parametrize(
    ("raw", "encoding", "cause"),
    [
        (gzip.compress(b"lat,lon\n" * 99)[:-12], None, "cut-off gzip"),
        (b"PK\x03\x04....", None, "damaged or cut-off zip"),
        (b"caf\xe9 au lait", "utf-8", "not in the encoding given"),
        (b"text", "klingon", "no text encoding called"),
        (b"text", "base64", "no text encoding called"),
    ],
    ids=["gzip", "workbook", "wrong", "unknown", "not text"],
)
def test_what_cannot_be_read_is_named(tmp_path, raw, encoding, cause):
    (tmp_path / "file").write_bytes(raw)
    with pytest.raises(TvwsError, match=cause), open_text(tmp_path / "file", encoding) as file:
        file.read()


def test_the_size_limit_holds_after_unpacking(tmp_path):
    (tmp_path / "file").write_bytes(gzip.compress(b"#" * 100_000))
    with pytest.raises(TvwsError, match="limit of 1000"):
        read_text(tmp_path / "file", 1000)


def test_control_characters_are_spelt_out():
    assert printable("Zoë\x1b[2J\n") == r"Zoë\x1b[2J\n"
