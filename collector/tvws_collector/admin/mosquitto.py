"""Mosquitto's password and ACL files, and the signal that makes it read them again."""

import base64
import hashlib
import os
import secrets
import signal
from collections.abc import Sequence
from pathlib import Path

from tvws_collector.admin.accounts import Account, Role
from tvws_shared import topics
from tvws_shared.errors import TvwsError
from tvws_shared.files import replace_file

# Mosquitto's own count. Passwords are 192 random bits, so more would add only load.
_ITERATIONS = 101


def _from_devices(device: str) -> list[str]:
    by_tile = (topics.report, topics.query, topics.lease_request)
    return [*(topic("+", device) for topic in by_tile), topics.status(device)]


def _to_devices(device: str) -> list[str]:
    return [topics.ack(device), topics.answer(device), topics.lease_reply(device)]


_PUBLIC = [topics.notice("+"), topics.tasks("+")]
_EVERYONE = [
    *(f"pattern write {topic}" for topic in _from_devices("%u")),
    *(f"pattern read {topic}" for topic in [*_to_devices("%u"), *_PUBLIC]),
]
_RIGHTS = {
    Role.COLLECTOR: [
        *(f"topic read {topic}" for topic in _from_devices("+")),
        # Erasing a device clears its retained status.
        *(f"topic write {t}" for t in [*_to_devices("+"), *_PUBLIC, topics.status("+")]),
        f"topic readwrite {topics.ROOT}/peer/#",
    ],
    Role.BRIDGE: [f"topic readwrite {topics.ROOT}/#"],
    Role.OPERATOR: [f"topic read {topics.ROOT}/#", "topic read $SYS/broker/#"],
}


def hash_password(password: str) -> str:
    """As mosquitto_passwd does it, which would need the password on its command line."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def acl(accounts: Sequence[Account]) -> str:
    lines = [
        "# Written by `tvws-collector device`, which overwrites any change made here.",
        "# What is not listed is denied. %u is the user name, and so the device's name.",
        "# Mosquitto warns of the patterns without one; they are meant for everyone.",
        *_EVERYONE,
    ]
    for account in accounts:
        if account.role in _RIGHTS and not account.revoked:
            lines += ["", f"user {account.username}", *_RIGHTS[account.role]]
    return "\n".join(lines) + "\n"


def write_files(folder: Path, accounts: Sequence[Account]) -> None:
    passwords = "".join(f"{a.username}:{a.password_hash}\n" for a in accounts if not a.revoked)
    replace_file(folder / "passwords", passwords.encode())
    replace_file(folder / "acl", acl(accounts).encode())


def reload(folder: Path) -> bool:
    """Have the broker re-read both files, and drop whoever they no longer admit.

    False if it is not running. A pid file outlives a crash, so the process's name is checked.
    """
    try:
        pid = int((folder / "mosquitto.pid").read_text())
        if Path(f"/proc/{pid}/comm").read_text().strip() != "mosquitto":
            return False
        os.kill(pid, signal.SIGHUP)
    except (FileNotFoundError, ProcessLookupError, ValueError):
        return False
    except PermissionError:
        raise TvwsError(
            "the change is saved but not in force, because the broker runs as another user: "
            "reload it with `systemctl reload tvws-broker`, or send it SIGHUP"
        ) from None
    return True
