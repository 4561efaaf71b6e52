"""The maps in service: restored at the start, then replaced as they are rebuilt."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from tvws_collector.rebuild.messages import BuildOrder, Built, MapKey
from tvws_collector.rebuild.supervisor import BuilderSupervisor
from tvws_collector.runtime.clock import CLOCK_SLACK_S
from tvws_collector.runtime.health import CellHealth
from tvws_collector.runtime.metrics import Metrics
from tvws_collector.service.limits.protection import Protection
from tvws_collector.service.service import Service
from tvws_collector.settings.collector import DAY_S
from tvws_collector.store.maps import StoredMap
from tvws_collector.store.store import Store
from tvws_shared.answers import Reason

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Dates:
    built_s: float
    newest_s: float
    expires_s: float


class LiveMaps:
    def __init__(
        self, plan: BuildOrder, service: Service, metrics: Metrics, on_change: Callable[[], None]
    ) -> None:
        self._plan, self._service, self._on_change = plan, service, on_change
        self._dates: dict[MapKey, _Dates] = {}
        self._started_s = time.monotonic()
        count = min(plan.settings.rebuild_workers, len(plan.areas))
        shares = (replace(plan, areas=plan.areas[i::count]) for i in range(count))
        self.rebuilders = [BuilderSupervisor(share, self._swap_in, metrics) for share in shares]

    @property
    def current_s(self) -> float:
        """On the monotonic clock: every map holds all that was stored before this."""
        return min(rebuilder.current_s for rebuilder in self.rebuilders)

    @property
    def lag_s(self) -> float:
        return time.monotonic() - max(self.current_s, self._started_s)

    def restore(self, store: Store) -> None:
        """Serve the stored maps that were made as they would be now."""
        plan, rulings = self._plan, store.rulings()
        wanted = {(a.name, c.number): (a, c) for a in plan.areas for c in plan.profile.channels}
        store.maps.keep_only(wanted)
        kept = set(store.maps.keys())
        for key in sorted(kept):
            area, channel = wanted[key]
            try:
                stored = store.maps.load(*key)
            except Exception as error:  # it is about to be built again anyway
                log.warning("a stored map cannot be read: %s", error, extra={"cell": key[0]})
                continue
            if stored is None or stored.recipe != plan.recipe(area, channel, rulings):
                store.maps.drop(*key)
            elif stored.built_s <= time.time() + CLOCK_SLACK_S:
                self._serve(key, replace(stored, map=replace(stored.map, area=area)), None)
        for key in kept - self._dates.keys():
            self._service.disown_map(*key)

    def problems(self) -> list[str]:
        failures = [item for rebuilder in self.rebuilders for item in rebuilder.failures.items()]
        problems = [
            f"rebuilding channel {key[1]} of cell {key[0]} failed: {why}" if key else why
            for key, why in failures[:3]
        ]
        if len(failures) > 3:
            problems.append(f"{len(failures) - 3} more rebuilds failed")
        if not failures and self.lag_s > max(self._plan.settings.max_map_age_s * 0.75, 60):
            problems.append(f"maps are {self.lag_s:.0f} s behind: raise rebuild_workers")
        return problems

    def cells(self) -> tuple[CellHealth, ...]:
        return tuple(self._cell(area.name) for area in self._plan.areas)

    def _cell(self, name: str) -> CellHealth:
        numbers, now_s = (channel.number for channel in self._plan.profile.channels), time.time()
        maps = {n: dates for n in numbers if (dates := self._dates.get((name, n)))}
        return CellHealth(
            name,
            fresh=tuple(n for n, dates in maps.items() if dates.expires_s > now_s),
            stale=tuple(n for n, dates in maps.items() if dates.expires_s <= now_s),
            built_s=min((dates.built_s for dates in maps.values()), default=None),
            newest_s=max((dates.newest_s for dates in maps.values()), default=None),
        )

    def _swap_in(self, built: Built) -> None:
        if built.stored:
            where = {"cell": built.key[0], "channel": built.key[1]}
            level = logging.DEBUG if built.key in self._dates else logging.INFO
            log.log(level, "built a map", extra=where | {"seconds": round(built.seconds, 2)})
            self._serve(built.key, built.stored, built.protection)
        else:
            self._dates.pop(built.key, None)
            self._service.drop_map(*built.key, Reason.NOT_MEASURED)
        self._on_change()

    def _serve(self, key: MapKey, stored: StoredMap, protection: Protection | None) -> None:
        """A map grants nothing once it is too old, or its readings are."""
        settings = self._plan.settings
        expires_s = min(
            stored.built_s + settings.max_map_age_s,
            stored.newest_s + settings.max_reading_age_days * DAY_S,
        )
        self._service.set_map(stored.map, expires_s, protection)
        self._dates[key] = _Dates(stored.built_s, stored.newest_s, expires_s)
