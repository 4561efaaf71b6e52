"""The upper bound, on fields that are given and not estimated."""

from dataclasses import fields, replace

import numpy as np

from support.survey import AREA
from tvws_collector.mapping.complete.kriging import Field
from tvws_collector.mapping.coverage import classify
from tvws_collector.mapping.prepare.grid import Squares


def test_a_louder_hill_is_never_less_protected():
    ones, zeros = np.ones(AREA.shape), np.zeros(AREA.shape)
    squares = replace(Squares(*[ones] * len(fields(Squares))), variance=zeros, margin_db=zeros)
    east_m, north_m = AREA.centres_m()
    top_m = AREA.axis_m[AREA.side // 2]
    hill_db = 10 * np.expm1(-((east_m - top_m) ** 2 + (north_m - top_m) ** 2) / (2 * 120**2))
    protected = []
    for top_db in np.arange(-8, -4, 0.1):
        bound = classify.upper_bound(Field.smooth(hill_db + top_db, 2.0), squares, AREA, 0.0)
        protected.append(np.sum(~classify.parts_under(bound, 0.0)))
    assert protected[0] == 0 < protected[-1]
    assert protected == sorted(protected)
