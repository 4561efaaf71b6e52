"""Everything on the live map but its layers: what any caller may see, and what the operator may."""

import time
from typing import Any

import numpy as np

from tvws_collector.model.area import Area
from tvws_collector.service.service import Service
from tvws_collector.settings.http import HttpSettings
from tvws_collector.web.backend import Backend
from tvws_collector.web.live.rasters import refusal_in
from tvws_shared.rules import Radio

_SAMPLES_PER_SIDE = 16


def public_view(
    service: Service, settings: HttpSettings, area: Area | None, radio: Radio
) -> dict[str, Any]:
    """Channels and tasks are those of `area`."""
    profile = service.profile
    return {
        "time_s": time.time(),
        "profile": profile.name,
        "threshold_dbm": profile.threshold_dbm,
        "device_classes": list(profile.rules.classes),
        "height_matters": profile.link.reference_height_m is not None,
        "tiles": settings.tile_url and {"url": settings.tile_url, "credit": settings.tile_credit},
        "cells": [
            {"name": each.name, "lat": each.lat, "lon": each.lon, "radius_m": each.cell_radius_m}
            for each in service.areas.values()
        ],
        "cell": area and area.name,
        "channels": _channels(service, area, radio) if area else [],
        "refusal": area and refusal_in(service, area),
        "zones": service.settings.zones,
        "tasks": service.tasks(area.name).places if area else [],
    }


def operator_view(service: Service, station: Backend) -> dict[str, Any]:
    members = "id", "device", "channel", "lat", "lon", "power_dbm", "expires_s"
    return {
        "sensors": station.sensors(),
        "credit": list(service.credit().items()),
        "leases": [
            {member: getattr(lease, member) for member in members} for lease in service.leases()
        ],
        "problems": station.problems(),
    }


def _channels(service: Service, area: Area, radio: Radio) -> list[dict[str, Any]]:
    axis_m = ((np.arange(_SAMPLES_PER_SIDE) + 0.5) / _SAMPLES_PER_SIDE * 2 - 1) * area.cell_radius_m
    east_m, north_m = np.meshgrid(axis_m, axis_m)
    inside = area.in_cell(east_m, north_m)
    limits = service.limits(area.name, east_m[inside], north_m[inside], radio)
    shares = np.isfinite(limits.mpep_dbm).mean(axis=0).tolist()
    maps = [service.map(area.name, channel.number) for channel in limits.channels]
    return [
        {
            "number": channel.number,
            "low_mhz": channel.low_mhz,
            "high_mhz": channel.high_mhz,
            "granted_share": share,
            "map": known and {"readings": int(known.count.sum()), "newest_s": known.newest_s},
        }
        for channel, share, known in zip(limits.channels, shares, maps, strict=True)
    ]
