"""Whether this sensor, at this height, can free a channel, and what would change that."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from tvws_agent.sensing.evidence import EdgeEvidence, estimate, pool
from tvws_agent.sensing.measurement import Measurement, edge_measurement
from tvws_agent.sensing.meter import needed_floor_dbm
from tvws_agent.sensing.passes import MAX_PASSES
from tvws_agent.sensing.sensor import NOISY_DB
from tvws_agent.settings.radio import RadioSettings
from tvws_shared.profile import Profile
from tvws_shared.reports import Flag

_HEIGHTS_M = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30)
_SUBURB_CLUTTER_M = 10.0


def spare_db(measurement: Measurement, radio: RadioSettings, profile: Profile) -> float:
    """By how much this reading's floor is low enough to free its channel; negative if not."""
    if measurement.flags & ~Flag.PILOT:
        return -math.inf
    error_db = measurement.setup.uncertainty_db
    return needed_floor_dbm(radio, profile, measurement.channel, error_db) - measurement.floor_dbm


def explain_reach(
    sweep: Sequence[Measurement], radio: RadioSettings, profile: Profile
) -> tuple[bool, str, str]:
    """Whether it frees most quiet channels, a sentence that says so, and the cures if not."""
    quiet = sorted(
        (m for m in sweep if m.signal_dbm is None), key=lambda m: spare_db(m, radio, profile)
    )
    if not quiet:
        return True, "every channel is in use here", ""
    able = sum(spare_db(m, radio, profile) > 0 for m in quiet)
    detail = (
        f"at {radio.antenna_height_m:g} m this sensor can free {able} of {len(quiet)} quiet "
        f"channels in profile {profile.name}"
    )
    typical = quiet[len(quiet) // 2]
    short_db = -spare_db(typical, radio, profile)
    if short_db < 0:
        return True, detail, ""
    if math.isinf(short_db):
        return False, detail, "put the calibration and the antenna right"
    detail += f": it hears down to {typical.floor_dbm:.0f} dBm, {math.ceil(short_db)} dB short"
    return False, detail, "; or ".join(_cures(typical, short_db, radio, profile))


def _cures(
    typical: Measurement, short_db: float, radio: RadioSettings, profile: Profile
) -> Iterator[str]:
    for height_m in _HEIGHTS_M:
        if spare_db(typical, replace(radio, antenna_height_m=height_m), profile) > 0:
            yield f"raise the antenna to {height_m} m"
            break
    yield f"use an antenna with {math.ceil(short_db)} dB more gain"
    for passes in range(2, MAX_PASSES + 1) if typical.edges else ():
        pooled = edge_measurement(typical, estimate(pool(_as_if_empty(typical) * passes)))
        if spare_db(pooled, radio, profile) > 0:
            yield f"pass each place {passes} times or more"
            break
    suburb = replace(profile, sensing=replace(profile.sensing, clutter_height_m=_SUBURB_CLUTTER_M))
    if spare_db(typical, radio, suburb) > 0:
        yield (
            f"if buildings and trees here are under {_SUBURB_CLUTTER_M:g} m, set [profile.sensing] "
            f"clutter_height_m = {_SUBURB_CLUTTER_M:g} here and at the collector"
        )
    exact = needed_floor_dbm(radio, profile, typical.channel, 0.0)
    if typical.floor_dbm < exact:
        yield "narrow the calibration with tvws-agent calibrate --gain-steps or --reference-dbm"
    if (rise_db := typical.noise_rise_db or 0) > NOISY_DB:
        yield f"move the antenna away from electronics, which add {rise_db:.0f} dB of noise"


def _as_if_empty(reading: Measurement) -> tuple[EdgeEvidence, ...]:
    """Over many passes the steps of an empty channel average to nothing."""
    return tuple(dataclasses.replace(e, step_mw=0 * e.step_mw) for e in reading.edges)
