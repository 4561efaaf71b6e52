"""Admitting and revoking: one change reaches the register, the broker and the HTTP tokens."""

import os
import pwd
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from tvws_collector.admin import mosquitto
from tvws_collector.admin.accounts import (
    Account,
    AccountList,
    Role,
    read_register,
    username,
    write_register,
)
from tvws_collector.settings.collector import CollectorSettings
from tvws_collector.settings.http import HttpSettings
from tvws_collector.store.tokens import admit_device, revoke_device
from tvws_shared.errors import TvwsError
from tvws_shared.files import locked
from tvws_shared.settings import SettingsFile
from tvws_shared.wire import check_name


def new_password() -> str:
    """Hexadecimal, so that it needs no quoting and cannot be taken for a flag."""
    return secrets.token_hex(24)


@dataclass(frozen=True)
class Enrolment:
    data_dir: Path
    token_file: Path | None = None

    @classmethod
    def of(cls, settings: SettingsFile, data_dir: Path | None = None) -> "Enrolment":
        data_dir = settings.table("collector", CollectorSettings, data_dir=data_dir).data_dir
        _require_owner(data_dir)
        recorded = read_register(cls(data_dir).register).token_file
        named = settings.table("http", HttpSettings).token_file
        return cls(data_dir, named or (data_dir / recorded if recorded else None))

    @property
    def folder(self) -> Path:
        return self.data_dir / "broker"

    @property
    def register(self) -> Path:
        return self.folder / "enrolment.json"

    def accounts(self) -> dict[str, Account]:
        return read_register(self.register).accounts

    def add(self, name: str, role: Role, password: str, *, replacing: bool = False) -> Account:
        check_name(name, "the name")
        account = Account(name, role, round(time.time()), mosquitto.hash_password(password))
        with self._editing() as accounts:
            known = accounts.get(account.username)
            if known and not known.revoked and not replacing:
                raise TvwsError(
                    f"{account.username} is enrolled already: --replace gives it a new password "
                    "and ends the old one"
                )
            if role is Role.DEVICE and self.token_file:
                admit_device(self.token_file, name, password)
            accounts[account.username] = account
        return account

    def find(self, user: str) -> Account:
        accounts = self.accounts()
        if user in accounts:
            return accounts[user]
        alike = [known for role in Role if (known := username(user, role)) in accounts]
        hint = f"did you mean {' or '.join(alike)}?" if alike else "`device list` shows who is"
        raise TvwsError(f"{user!r} is not enrolled in {self.data_dir}: {hint}")

    def revoke(self, account: Account) -> None:
        with self._editing() as accounts:
            accounts[account.username] = replace(account, password_hash=None)
        if account.role is Role.DEVICE and self.token_file:
            revoke_device(self.token_file, account.name)

    def copy_to(self, data_dir: Path) -> None:
        """Write the register and the broker's files into another data folder."""
        if self.register.exists():
            copy = Enrolment(data_dir)
            copy.folder.mkdir(mode=0o700)
            copy._write(read_register(self.register))

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Account]]:
        self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder.mkdir(mode=0o700, exist_ok=True)
        with locked(self.register):
            register = read_register(self.register)
            yield register.accounts
            if self.token_file:
                path, home = self.token_file.absolute(), self.data_dir.absolute()
                register.token_file = str(path.relative_to(home) if home in path.parents else path)
            self._write(register)

    def _write(self, register: AccountList) -> None:
        """The broker's files go first, so the register never claims a revocation too soon."""
        mosquitto.write_files(self.folder, list(register.accounts.values()))
        write_register(self.register, register)


def _require_owner(data_dir: Path) -> None:
    """Files written by anyone else, root included, would be closed to the station."""
    if data_dir.exists() and (owner := data_dir.stat().st_uid) != os.geteuid():
        name = {user.pw_uid: user.pw_name for user in pwd.getpwall()}.get(owner, f"'#{owner}'")
        raise TvwsError(f"{data_dir} belongs to {name}: run this with sudo -u {name}")
