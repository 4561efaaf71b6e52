"""Tells unreliable and lying devices from honest ones by comparing their report histories.

Where histories disagree the louder one has the benefit of the doubt, since it takes more
evidence to free a place than to protect it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.grid import USUAL_SCATTER_DB
from tvws_collector.mapping.prepare.visits import Visits
from tvws_collector.mapping.quality import districts, gains
from tvws_collector.mapping.quality.districts import MIN_LIE_DB
from tvws_collector.mapping.quality.gains import MAX_GAIN_ERROR_DB
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats, Ints

# Comparisons count from nothing to in full as the signal rises this far over a device's floor.
AUDIBLE_DB = (4.0, 20.0)
# Two honest visits to a square differ by this much beyond their scatter: they take other paths.
PATH_DB = 1.0
EDGE_DB = 4.0  # either side of the threshold
MIN_DENIALS = 5
MIN_SILENT_READINGS = 20
MIN_STUCK_SQUARES = 10
STUCK_DB = 0.02


@dataclass(frozen=True)
class Trust:
    believed: Bools  # by visit
    reasons: dict[int, str]  # by device, for those discounted wholly or in a district
    discounted: Bools  # by device
    unproven: Bools  # by device: discounted as too loud, though it may yet be right
    gain_error_db: Floats  # by device, as measured; NaN if it shares no square
    correction_db: Floats  # by device, to subtract
    common_variance: Floats  # by device, of the error left in all its readings


@dataclass(frozen=True)
class Fleet:
    """What is known of each device apart from its levels."""

    named: Bools
    vouched: Bools  # by the operator
    states_floor: Bools  # as our agent does, which tests its own hearing
    saw_fall: Bools  # the readings that it met were superseded by its own


def judge(visits: Visits, area: Area, threshold_dbm: float, fleet: Fleet) -> Trust:
    comparison = _Comparison(visits, fleet.vouched)
    comparison.find_stuck(threshold_dbm, fleet.named)
    for _ in range(4):
        before = comparison.discounted.sum()
        comparison.find_hiders(threshold_dbm)
        comparison.find_wrong_gains()
        if comparison.discounted.sum() == before:
            break
    comparison.find_district_liars(area)
    comparison.find_unheard(area, threshold_dbm, fleet)
    return comparison.verdict()


def _scatter(visits: Visits) -> float:
    """The variance of one device's readings in one square; the usual one if they are few."""
    freedom = np.maximum(visits.most_evidence - 1, 0)
    squares = np.sum(visits.variance * visits.most_evidence, where=freedom > 0)
    return float((squares + 100 * USUAL_SCATTER_DB**2) / (freedom.sum() + 100))


class _Comparison:
    """Holds who is still believed, and what the believed say, as devices are discounted."""

    def __init__(self, visits: Visits, vouched: Bools) -> None:
        self._visits, self._vouched, self._devices = visits, vouched, len(vouched)
        self.discounted = np.zeros(self._devices, bool)
        self._reasons: dict[int, str] = {}
        self._believed = np.ones(len(visits), bool)
        self._measured_db = np.full(self._devices, np.nan)
        # Those who hear something say how strong the signal is, or the deaf could hide each other.
        hearing = visits.evidence * (1.001 - visits.clipped)
        level_dbm = groups.mean(visits.square, visits.level_dbm, hearing)[visits.square]
        audible = np.interp(level_dbm - visits.floor_dbm, AUDIBLE_DB, (0, 1)) ** 2
        scatter = _scatter(visits)
        self._full_weight = audible / (scatter / visits.evidence + PATH_DB**2)
        self._current = False

    def discount(self, device: int, reason: str) -> None:
        if not (self._vouched[device] or self.discounted[device]):
            self.discounted[device], self._reasons[device] = True, reason
            self._current = False

    def _compare(self) -> None:
        """Set each believed visit against the others in its square, after removing gains."""
        if self._current:
            return
        visits = self._visits
        self._believed &= ~self.discounted[visits.device]
        weight = self._full_weight * self._believed
        self._gains = gains.learn(visits, weight, self._devices)
        linked = self._gains.information > 0
        self._measured_db[linked] = self._gains.error_db[linked]
        level_dbm = visits.level_dbm - self._gains.error_db[visits.device]
        self._agreed_dbm = groups.mean(visits.square, level_dbm, weight)[visits.square]
        self._above_db = level_dbm - self._agreed_dbm
        # The share of the square's evidence that is other devices'.
        self._others = 1 - groups.ratio(
            weight, groups.total(visits.square, weight)[visits.square], 1
        )
        self._weight = weight * (self._others > 1e-9)
        self._current = True

    def _offsets(self, label: Ints, size: int) -> tuple[Floats, Floats]:
        """How far each group of visits lies above the other devices, and the variance of that."""
        information = groups.total(label, self._weight * self._others, size)
        above_db = groups.ratio(
            groups.total(label, self._weight * self._above_db, size), information
        )
        return above_db, groups.ratio(1.0, information, np.inf)

    def find_stuck(self, threshold_dbm: float, named: Bools) -> None:
        """No working receiver gives one value in place after place, unless it is its floor.

        When all of several devices give the same one, it is the floor of their make.
        """
        visits, heard = self._visits, (self._visits.clipped < 0.5).astype(float)
        level_dbm, spread_db = visits.by_device(heard, self._devices)
        widely = groups.total(visits.device, heard, self._devices) >= MIN_STUCK_SQUARES
        stuck = (spread_db < STUCK_DB) & widely & named
        if len(visits) and np.ptp(visits.level_dbm) < STUCK_DB:
            stuck &= (stuck.sum() < 2) & (level_dbm < threshold_dbm)
        for device in np.flatnonzero(stuck):
            self.discount(int(device), "reports one stuck value wherever it goes")

    def find_hiders(self, threshold_dbm: float) -> None:
        """Devices that fall behind the keenest ones where TV is strong, or near its edge."""
        self._compare()
        over_db = self._agreed_dbm - threshold_dbm
        for words, where in (
            ("strong", over_db >= -EDGE_DB),
            ("marginal", np.abs(over_db) <= EDGE_DB),
        ):
            above_db, variance = self._offsets(2 * self._visits.device + where, 2 * self._devices)
            lag_db, chance_db = (
                above_db[::2] - above_db[1::2],
                np.sqrt(variance[::2] + variance[1::2]),
            )
            short_db = -(above_db[1::2] + self._gains.error_db)
            # Liars pull down the average that they are held against, so the keenest set the mark.
            lag_db, short_db = (
                db - min(np.quantile(db + chance_db, 0.2, method="lower"), 0)
                for db in (lag_db, short_db)
            )
            sure = lag_db > groups.SURE_SIGMAS * chance_db
            for device in np.flatnonzero(sure & (np.minimum(lag_db, short_db) > MIN_LIE_DB)):
                self.discount(
                    int(device),
                    f"reads {short_db[device]:.0f} dB under other devices where TV is {words}: "
                    "a lost antenna, or a lie",
                )
            if not self._current:
                return

    def find_wrong_gains(self) -> None:
        self._compare()
        error_db = self._gains.error_db
        chance_db = np.sqrt(groups.ratio(1.0, self._gains.information, np.inf))
        wrong = np.abs(error_db) > np.maximum(MAX_GAIN_ERROR_DB, groups.SURE_SIGMAS * chance_db)
        for device in np.flatnonzero(wrong):
            how = "over" if error_db[device] > 0 else "under"
            reason = f"reads {abs(error_db[device]):.0f} dB {how} other devices in the same places"
            self.discount(int(device), reason)

    def find_district_liars(self, area: Area) -> None:
        """Devices that are quieter than others in one district lose their say around it.

        Only there: otherwise one loud liar could silence a fleet.
        """
        self._compare()
        outvoted = districts.outvoted_visits(self._visits, self._above_db, self._weight, area)
        outvoted &= self._believed & ~self._vouched[self._visits.device]
        for device in np.unique(self._visits.device[outvoted]):
            self._reasons[int(device)] = "not believed in one district, where others hear more"
        self._believed &= ~outvoted
        self._current = not outvoted.any()

    def find_unheard(self, area: Area, threshold_dbm: float, fleet: Fleet) -> None:
        """Where others hear TV, a device must show that it can hear before its silence counts."""
        self._compare()
        visits = self._visits
        loud = self._believed & (visits.level_dbm >= threshold_dbm)
        if np.unique(visits.square[loud]).size < MIN_STUCK_SQUARES:
            return
        devices, network = self._devices, self._gains.network
        hears = groups.total(visits.device, loud, devices) > 0
        # Any device is suspect if all that others measured around it is television.
        theirs, own = self._believed & hears[visits.device], ~hears[visits.device]
        places = np.column_stack(np.divmod(visits.square, area.side))
        amid = loud[theirs][spatial.cKDTree(places[theirs]).query(places[own])[1]]
        silent = groups.mean(visits.device[own], amid, np.ones(len(amid)), devices) > 0.9
        silent |= gains.is_silent(visits, visits.evidence, devices) & ~fleet.states_floor
        silent &= groups.total(visits.device, visits.count, devices) >= MIN_SILENT_READINGS
        # Devices that meet only each other prove nothing by agreeing.
        tested = (self._gains.information >= 1) & (groups.total(network, hears)[network] > 0)
        for device in np.flatnonzero(silent & ~(hears | tested | fleet.saw_fall)):
            self.discount(int(device), "hears nothing anywhere, and never met a device that does")

    def _proven_loud(self) -> Bools:
        """A loud device may be right about a summit or about news, unless others came after it.

        So it must be contradicted in several squares, by several devices, and not earlier.
        """
        visits, believed = self._visits, self._visits.select(self._believed)
        loud = self.discounted & (self._measured_db > 0)
        if not (loud.any() and len(believed)):
            return np.zeros(self._devices, bool)
        by_time = groups.order_by(believed.square, believed.newest_s)
        latest = np.full(visits.square.max() + 1, -1)
        latest[believed.square[by_time]] = by_time
        own = visits.select(loud[visits.device])
        other = latest[own.square]
        at_work_s = groups.greatest(visits.device, visits.newest_s, self._devices)[own.device]
        # Once it has stopped, a quieter reading may mean only that the station has.
        followed = (other >= 0) & (believed.newest_s[other] >= own.oldest_s)
        followed &= believed.oldest_s[other] <= at_work_s
        denied = followed & (believed.level_dbm[other] < own.level_dbm - MAX_GAIN_ERROR_DB / 2)
        pairs = np.unique((own.device * self._devices + believed.device[other])[denied])
        deniers = np.bincount(pairs // self._devices, minlength=self._devices)
        denials, chances = (groups.total(own.device, n, self._devices) for n in (denied, followed))
        return np.asarray((deniers >= 2) & (denials >= np.maximum(MIN_DENIALS, chances / 2)))

    def _came_last(self) -> Bools:
        """The devices that came after all who read lower, and so may be hearing a rise."""
        visits, error_db = self._visits, self._gains.error_db
        first_s = np.full(self._devices, np.inf)
        np.minimum.at(first_s, visits.device, visits.oldest_s)
        last_s = groups.greatest(visits.device, visits.newest_s, self._devices)
        order = np.argsort(error_db)
        lower = np.searchsorted(error_db[order], error_db - MIN_LIE_DB)
        return np.asarray(first_s > np.r_[np.inf, np.maximum.accumulate(last_s[order])][lower])

    def verdict(self) -> Trust:
        self._compare()
        spread_db = gains.spread_db(self._gains)
        # A poorly known gain is corrected only as far as the fleet's spread makes it likely.
        known = self._gains.information * spread_db**2
        correction_db = self._gains.error_db * known / (known + 1)
        correction_db[(correction_db > 0) & self._came_last()] = 0
        proven = self._proven_loud()
        correction_db = np.where(
            self.discounted, np.where(proven, self._measured_db, 0), correction_db
        )
        return Trust(
            believed=self._believed,
            reasons=self._reasons,
            discounted=self.discounted,
            unproven=self.discounted & (self._measured_db > 0) & ~proven,
            gain_error_db=self._measured_db,
            correction_db=correction_db,
            common_variance=gains.common_variance(self._gains, spread_db),
        )
