"""Readings in, a map out: the one path that the daemon, `map` and the studies all take."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import ndimage

from tvws_collector.mapping.complete import fpca, kriging
from tvws_collector.mapping.coverage import classify, nearness
from tvws_collector.mapping.evidence import Evidence, weigh
from tvws_collector.mapping.prepare.grid import USUAL_SCATTER_DB, Squares
from tvws_collector.mapping.prepare.samples import take_samples
from tvws_collector.model.area import PARTS_PER_SIDE, Area, to_parts
from tvws_collector.model.channel_map import ChannelMap, Ruling, State
from tvws_collector.model.readings import Readings
from tvws_collector.settings.method import Method
from tvws_shared.arrays import Bools, Floats, Ints
from tvws_shared.channels import Channel
from tvws_shared.profile import Profile


def build_map(
    readings: Readings,
    area: Area,
    channel: Channel,
    profile: Profile,
    method: Method,
    *,
    now_s: float | None = None,
    rulings: Mapping[str, Ruling] | None = None,
) -> ChannelMap | None:
    """Map one channel from those of the readings that concern it; None if there are none.

    Without `now_s`, as for a survey, no reading fades. `rulings` are the operator's, by device.
    """
    dropped: Counter[str] = Counter()
    threshold_dbm = profile.threshold_dbm
    samples = take_samples(readings, area, channel, profile, method.half_life_days, now_s, dropped)
    if not len(samples):
        return None
    evidence = weigh(samples, readings.devices, area, threshold_dbm, rulings or {}, dropped)
    squares = evidence.squares
    field = _krige(evidence, area) if method.uses_kriging else _fpca(squares, method)

    if method.uses_bound:
        upper_dbm = classify.upper_bound(field, squares, area, threshold_dbm)
        free_parts = classify.parts_under(upper_dbm, threshold_dbm)
        blocks = free_parts.reshape(area.side, PARTS_PER_SIDE, area.side, PARTS_PER_SIDE)
        covered = ~blocks.all(axis=(1, 3)) | (upper_dbm >= threshold_dbm)
        surely = field.mean >= threshold_dbm
    else:
        from tvws_collector.mapping.coverage import svm  # scikit-learn is slow to import

        upper_dbm = field.mean + method.offset_db
        surely = covered = svm.classify(upper_dbm >= threshold_dbm, method.kernel)
        free_parts = to_parts(~covered)

    state, may_free = _states(covered, surely, evidence, area, method)
    return ChannelMap(
        area=area,
        channel=channel,
        method=method.name,
        threshold_dbm=threshold_dbm,
        power_dbm=field.mean,
        sigma_db=field.sigma,
        upper_dbm=upper_dbm,
        state=state,
        count=squares.count.astype(np.int32),
        measured_dbm=squares.mean_dbm,
        newest_s=evidence.newest_s,
        dropped=dict(+dropped),
        devices=evidence.devices,
        cleared_parts=free_parts & to_parts(may_free & (state != State.COVERED)),
        edge_error_m=classify.EDGE_ERROR_SQUARES * area.square_m if method.uses_bound else 0.0,
    )


def _krige(evidence: Evidence, area: Area) -> kriging.Field:
    squares = evidence.squares
    places = (np.dstack([squares.north_m, squares.east_m]) - area.axis_m[0]) / area.square_m
    field = kriging.krige(
        kriging.Measurements(
            squares.mean_dbm, squares.noise, squares.least_noise, places, squares.clipped
        )
    )
    common_db = np.sqrt(squares.fill(evidence.common_variance))
    sigma, calm_sigma = np.hypot(field.sigma, common_db), np.hypot(field.calm_sigma, common_db)
    return replace(field, sigma=sigma, calm_sigma=calm_sigma)


def _fpca(squares: Squares, method: Method) -> kriging.Field:
    # If no square has enough, the fullest make a picture; none of them counts as measured.
    enough = squares.count >= min(method.min_count, squares.count.max())
    values = np.where(enough, squares.plain_mean_dbm, np.nan)
    sigma_db = _held_out_error_db(values) if method.uses_bound else np.nan
    return kriging.Field.uniform(fpca.complete(values), sigma_db)


def _held_out_error_db(values: Floats) -> float:
    """FPCA states no error, and a bound needs one: measure it on hidden blocks of squares."""
    row, column = np.indices(values.shape) // 2
    hidden = np.isfinite(values) & ((row + 2 * column) % 5 == 0)
    if not 10 <= hidden.sum() < np.isfinite(values).sum():
        return 2 * USUAL_SCATTER_DB
    error_db = fpca.complete(np.where(hidden, np.nan, values)) - values
    return float(np.sqrt(np.mean(error_db[hidden] ** 2)))


def _states(
    covered: Bools, surely: Bools, evidence: Evidence, area: Area, method: Method
) -> tuple[Ints, Bools]:
    """Each square's state, and whether the evidence allows any of it to be free."""
    measured = evidence.current
    if not method.uses_kriging:
        measured = measured & (evidence.squares.count >= method.min_count)
    known = nearness.well_measured(measured, area, method.max_gap_m)
    warned = ndimage.maximum_filter(evidence.warned, 3)
    # The first case that holds names the state.
    cases = {
        State.COVERED: covered & surely & nearness.within(measured, area, method.max_gap_m),
        State.CANNOT_CLEAR: ~known & nearness.within(evidence.doubted, area, method.max_gap_m),
        State.TOO_FAR: ~known,
        State.POSSIBLY_COVERED: covered | warned,
    }
    state = np.select(list(cases.values()), list(cases), State.FREE).astype(np.uint8)
    return state, known & ~warned
