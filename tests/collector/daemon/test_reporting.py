"""Logs, and the health that the lock file holds."""

import json
import logging

import pytest

from tvws_collector.daemon.lockfile import LockFile, read_health
from tvws_collector.runtime import logs
from tvws_shared.errors import TvwsError

VERSION_1 = """{"version": 1, "health": {
    "name": "town", "time_s": 2, "started_s": 1, "broker": "127.0.0.1:1883", "url": null,
    "problems": ["the disk is full"], "readings": 6, "database_bytes": 4096, "counts": {},
    "cells": [{"name": "town", "fresh": [1], "stale": [], "built_s": 1, "newest_s": 1}],
    "neighbours": {"west": false}}}"""


def record(text, line=1, **extra):
    return logging.makeLogRecord({"msg": text, "levelname": "INFO", "lineno": line} | extra)


def test_a_senders_text_cannot_forge_a_line_or_steer_a_terminal():
    hostile = record("a\nb\x1b[2J", device="x\ny")
    entry = json.loads(logs._Json().format(hostile))
    assert (entry["message"], entry["device"], entry["level"]) == ("a\nb\x1b[2J", "x\ny", "info")
    assert all(form().format(hostile).isprintable() for form in (logs._Json, logs._Text))


def test_a_flood_of_one_message_leaves_room_for_others(monkeypatch):
    now_s, throttle = [0.0], logs._Throttle()
    monkeypatch.setattr(logs, "monotonic", lambda: now_s[0])
    assert sum(throttle.filter(record("bad")) for _ in range(1000)) == logs.LINES_PER_MINUTE
    assert throttle.filter(record("other", line=2))
    now_s[0] = 60
    assert throttle.filter(record("bad"))


def test_health_is_read_only_while_its_collector_holds_the_lock(tmp_path):
    assert read_health(tmp_path) is None
    lock = LockFile(tmp_path)
    with pytest.raises(TvwsError, match="still starting"):
        read_health(tmp_path, timeout_s=0)
    (tmp_path / "serve.lock").write_text(VERSION_1)
    assert read_health(tmp_path).problems == ("the disk is full",)
    (tmp_path / "serve.lock").write_text('{"version": 2, "health": null}')
    with pytest.raises(TvwsError, match=r"cannot read.*version"):
        read_health(tmp_path, timeout_s=0)
    lock.close()
    assert read_health(tmp_path) is None
