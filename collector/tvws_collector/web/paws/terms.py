"""Answers as PAWS states them: RulesetInfo and SpectrumSpec (RFC 7545 sections 5.6 and 5.9)."""

from dataclasses import dataclass
from datetime import UTC, datetime

from tvws_collector.service.service import Service
from tvws_collector.settings.http import HttpSettings
from tvws_collector.web.paws.messages import Capabilities, PawsSpectrum, Sent
from tvws_collector.web.paws.rulesets import NARROW_HZ, Ruleset
from tvws_collector.web.paws.spectra import band_of, joined, spectrum_of
from tvws_shared.answers import Answer, ChannelAnswer, Space

# ETSI radios need not support a shorter update timer.
MIN_POLLING_S = 60


def timestamp(time_s: float) -> str:
    """Rounded down, so that no schedule outlasts its answer."""
    return datetime.fromtimestamp(int(time_s), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass(frozen=True)
class Terms:
    service: Service
    settings: HttpSettings

    @property
    def longest_s(self) -> float:
        """A radio transmits until its schedule stops, so no schedule outlasts a lease."""
        return min(self.service.settings.answer_s, self.service.settings.lease_s)

    def ruleset_info(self, ruleset: Ruleset) -> Sent:
        """Radios in use insist on a float for the distance and an integer for the time."""
        return {
            "authority": self.settings.authority or ruleset.authority,
            "rulesetId": ruleset.id,
            "maxLocationChange": float(self.settings.max_location_change_m),
            "maxPollingSecs": max(int(self.longest_s / 2), MIN_POLLING_S),
        }

    def spectrum_spec(self, answer: Answer, ruleset: Ruleset, able: Capabilities | None) -> Sent:
        profile = self.service.profile
        stop_s = answer.time_s + min(answer.valid_for_s, self.longest_s)
        period = {"startTime": timestamp(answer.time_s), "stopTime": timestamp(stop_s)}
        known = (each.channel for each in answer.channels if each.space != Space.UNKNOWN)
        return {
            "rulesetInfo": self.ruleset_info(ruleset),
            "spectrumSchedules": [
                {"eventTime": period, "spectra": self._spectra(answer, ruleset, able)}
            ],
            "timeRange": period,
            "frequencyRanges": joined(band_of(profile.channel(number)) for number in known),
            "needsSpectrumReport": True,
            "tvwsChannels": [_details(each) for each in answer.channels],
            **({"tvwsReason": answer.reason} if answer.reason else {}),
            **ruleset.spec_members(sum(channel.width_mhz for channel in profile.channels) * 1e6),
        }

    def _spectra(
        self, answer: Answer, ruleset: Ruleset, able: Capabilities | None
    ) -> list[PawsSpectrum]:
        profile = self.service.profile
        limits_dbm = {
            profile.channel(each.channel): each.mpep_dbm
            for each in answer.channels
            if each.mpep_dbm is not None
        }
        usable = joined((able and able.frequency_ranges) or map(band_of, profile.channels))
        offsets_db = {NARROW_HZ: profile.rules.density_offset_db or 0.0}
        spectra = (
            spectrum_of(limits_dbm, resolution_hz, usable, offsets_db.get(resolution_hz, 0.0))
            for resolution_hz in ruleset.resolutions_hz
        )
        return [spectrum for spectrum in spectra if spectrum.profiles]


def _details(said: ChannelAnswer) -> Sent:
    """What PAWS has no member for. A radio must ignore members that it does not know."""
    members = {
        "reason": said.reason,
        "boundBy": said.bound_by,
        "basis": said.basis,
        "station": said.station,
        "oneDevice": said.one_device,
    }
    return {"channel": said.channel} | {name: value for name, value in members.items() if value}
