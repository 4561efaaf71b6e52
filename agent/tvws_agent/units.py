"""Decibels and ratios of power."""

import math

THERMAL_DBM_HZ = -174.0


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))


def ratio(level_db: float) -> float:
    return math.pow(10, level_db / 10)
