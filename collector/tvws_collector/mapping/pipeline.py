"""Readings in, a map out: the one path that the daemon, `map` and the studies all take."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from tvws_collector.mapping import classify, cleanse, grid, kriging
from tvws_collector.mapping import visits as vis
from tvws_collector.mapping.area import Area
from tvws_collector.mapping.channel_map import ChannelMap, DeviceVerdict, Ruling, State
from tvws_collector.mapping.method import Method
from tvws_collector.mapping.samples import take_samples
from tvws_collector.readings import Readings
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
    dropped: Counter[str] = Counter()
    samples = take_samples(readings, area, channel, profile, dropped)
    banned = np.array([(rulings or {}).get(n) == "distrust" for n in readings.devices], bool)
    samples = samples.select(~samples.doubtful & ~banned[samples.device])
    if not len(samples):
        return None
    samples = samples.select(~cleanse.outliers(samples, area.side**2))
    visits = vis.gather(samples, area, np.ones(len(samples)))
    sq = grid.grid(visits, area)
    if method.uses_kriging:
        places = (np.dstack([sq.north_m, sq.east_m]) - area.axis_m[0]) / area.square_m
        field = kriging.krige(sq.mean_dbm, sq.noise, places)
    else:
        from tvws_collector.mapping import fpca

        nan = np.full(area.shape, np.nan)
        enough = sq.count >= min(method.min_count, sq.count.max())
        field = kriging.Field(fpca.complete(np.where(enough, sq.plain_mean_dbm, np.nan)), nan, nan)
    if method.uses_bound:
        upper = classify.upper_bound(field, np.nanmax(sq.margin_db))
        covered = ~(upper < profile.threshold_dbm)
    else:
        from tvws_collector.mapping import svm

        upper = field.mean + method.offset_db
        covered = svm.classify(upper >= profile.threshold_dbm, method.kernel)
    state = np.where(covered, State.POSSIBLY_COVERED, State.FREE).astype(np.uint8)
    state[covered & (field.mean >= profile.threshold_dbm)] = State.COVERED
    state[~classify.well_measured(sq.count > 0, area, method.max_gap_m)] = State.TOO_FAR
    count = np.bincount(samples.device, minlength=len(readings.devices))
    timed = samples.time_s[np.isfinite(samples.time_s)]
    return ChannelMap(
        area,
        channel,
        method.name,
        profile.threshold_dbm,
        field.mean,
        field.sigma,
        upper,
        state,
        sq.count.astype(int),
        sq.mean_dbm,
        float(timed.max()) if len(timed) else None,
        dict(+dropped),
        tuple(
            DeviceVerdict(n, int(c), True)
            for n, c in zip(readings.devices, count, strict=True)
            if c
        ),
    )
