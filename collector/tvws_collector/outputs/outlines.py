"""The outlines of regions of squares, as polygons that GIS programs accept as valid."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from tvws_shared.arrays import Bools

# A corner of the grid is column + 1j * row, so that multiplying by -1j turns right.
Corner = complex
# For each side of a square: the way to its neighbour, and the corner where the side starts.
_SIDES = ((-1j, 0), (1, 1), (1j, 1 + 1j), (-1, 1j))
# A straight edge keeps a corner this often, so that it stays in place in any projection.
_MAX_STRAIGHT_SQUARES = 8


def polygons(region: Bools) -> Iterator[list[list[Corner]]]:
    """Each connected piece as closed rings: the outside anticlockwise, then holes clockwise."""
    labels = np.pad(ndimage.label(region)[0], 1)
    edges: dict[int, dict[Corner, list[complex]]] = defaultdict(lambda: defaultdict(list))
    for outward, start in _SIDES:
        beyond = np.roll(labels, (-int(outward.imag), -int(outward.real)), (0, 1))
        rows, columns = np.nonzero((labels > 0) & (beyond == 0))
        corners = columns - 1 + 1j * (rows - 1) + start
        for label, corner in zip(labels[rows, columns].tolist(), corners.tolist(), strict=True):
            edges[label][corner].append(outward * 1j)
    for piece in edges.values():
        # The first edge found is the south side of a southmost square, so it is on the outside.
        yield [_ring(piece, corner) for corner, ways in piece.items() if len(ways) == 1]


def _ring(edges: dict[Corner, list[complex]], start: Corner) -> list[Corner]:
    """Use up one ring's edges. Turning right where two meet keeps it from touching itself."""
    ring, way = [start], edges[start].pop()
    corner = start + way
    while corner != start:
        ways = edges[corner]
        onward = way * -1j if len(ways) > 1 else ways[0]
        ways.remove(onward)
        if onward != way or ((corner / way).real % _MAX_STRAIGHT_SQUARES == 0):
            ring.append(corner)
        corner, way = corner + onward, onward
    return [*ring, start]
