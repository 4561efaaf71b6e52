"""Accounts, and the register that lists them. It holds hashes, so reading it admits nobody."""

from enum import StrEnum
from pathlib import Path

import msgspec

from tvws_shared.files import replace_file
from tvws_shared.versioned import decode_versioned, encode_readable
from tvws_shared.wire import Name

REGISTER_VERSION = 1


class Role(StrEnum):
    DEVICE = "device"
    COLLECTOR = "collector"
    BRIDGE = "bridge"
    OPERATOR = "operator"


class Account(msgspec.Struct, frozen=True):
    name: Name
    role: Role
    added_s: float
    # In Mosquitto's format. A revoked account has none.
    password_hash: str | None

    @property
    def username(self) -> str:
        return username(self.name, self.role)

    @property
    def revoked(self) -> bool:
        return self.password_hash is None


class AccountList(msgspec.Struct):
    version: int
    # By user name.
    accounts: dict[str, Account] = {}
    # Where the devices' HTTP tokens went, from the data folder. A revocation must reach that
    # file even when it is run without the settings that name it.
    token_file: str | None = None


def username(name: str, role: Role) -> str:
    """No name can hold an @, so no device can pass for a collector, a bridge or the operator."""
    return name if role is Role.DEVICE else f"{name}@{role}"


def read_register(path: Path) -> AccountList:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return AccountList(REGISTER_VERSION)
    return decode_versioned(
        content, AccountList, REGISTER_VERSION, path, "restore it from a backup"
    )


def write_register(path: Path, register: AccountList) -> None:
    replace_file(path, encode_readable(register))
