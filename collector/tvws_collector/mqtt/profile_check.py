"""Notices sensors whose profile is not the collector's, and says so in their statuses."""

import logging

import numpy as np
from msgspec.structs import replace

from tvws_collector.store.packing import SETUP, Packed
from tvws_shared.profile import Profile
from tvws_shared.reports import ProfileSummary, Status

log = logging.getLogger(__name__)

_MAX_DEVICES = 100_000


class ProfileCheck:
    def __init__(self, profile: Profile) -> None:
        self.summary = ProfileSummary.of(profile)
        self._channels = {round(channel.centre_mhz, 3) for channel in profile.channels}
        # For each sensor that is online and whose profile is known: how it differs, if it does.
        self._stated: dict[str, str | None] = {}
        self._inferred: dict[str, str | None] = {}

    @property
    def problem(self) -> str | None:
        """One odd sensor is that sensor's problem. If all differ, it may be the collector's."""
        known = self._inferred | self._stated
        if not known or not all(known.values()):
            return None
        device = min(known)
        return f"no sensor has this collector's profile; for {device}, {known[device]}"

    def hear_batch(self, batch: Packed) -> None:
        """Older agents state no profile, but the frequencies that they measure show it."""
        if batch.device not in self._stated:
            freqs_mhz = np.frombuffer(batch.setups, SETUP)["freq_mhz"].tolist()
            # One that measures more channels than this collector maps is still of use to it.
            shared = any(round(f, 3) in self._channels for f in freqs_mhz)
            foreign = None if shared else next(iter(freqs_mhz), None)
            difference = foreign and (
                f"the sensor measures {foreign:g} MHz, which is no channel of the collector's "
                f"profile {self.summary.name}; give both the same [profile]"
            )
            if not self._inferred.get(batch.device):
                self._note(self._inferred, batch.device, difference or None)

    def hear_status(self, device: str, status: Status | None) -> Status | None:
        """The status, with the difference among its problems."""
        if status is None or not status.online:
            self._stated.pop(device, None)
            self._inferred.pop(device, None)
            return status
        if status.profile is not None:
            self._note(self._stated, device, status.profile.difference_from(self.summary))
        difference = self._stated.get(device, self._inferred.get(device))
        if difference is None or difference in status.problems:
            return status
        return replace(status, problems=(difference[:256], *status.problems[:31]))

    def _note(self, known: dict[str, str | None], device: str, difference: str | None) -> None:
        if device in known or len(known) < _MAX_DEVICES:
            if difference and difference != known.get(device):
                log.warning("%s", difference, extra={"device": device})
            known[device] = difference
