import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tvws_shared.files import locked, replace_file


def test_a_replaced_file_is_private_even_over_a_draft_left_by_a_crash(tmp_path):
    (tmp_path / ".secret.new").write_text("half")
    replace_file(tmp_path / "secret", b"whole")
    assert (tmp_path / "secret").read_bytes() == b"whole"
    assert (tmp_path / "secret").stat().st_mode & 0o777 == 0o600
    assert os.listdir(tmp_path) == ["secret"]


def test_a_failed_write_leaves_the_old_content(tmp_path, monkeypatch):
    def full_disk(_descriptor):
        raise OSError("No space left on device")

    replace_file(tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        replace_file(tmp_path / "file", b"new")
    assert (tmp_path / "file").read_bytes() == b"old"


def test_editors_that_hold_the_lock_lose_no_change(tmp_path):
    path = tmp_path / "count"
    path.write_text("0")

    def increment(_):
        with locked(path):
            replace_file(path, b"%d" % (int(path.read_text()) + 1))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(increment, range(32)))
    assert path.read_text() == "32"
