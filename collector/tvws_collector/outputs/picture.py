"""One channel's map as a picture: its spaces, beside the readings, signal, doubt and MPEP.

Drawn with Pillow, since importing a plotting library would take longer than making the map.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor

from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import State
from tvws_collector.outputs import colours
from tvws_collector.outputs.canvas import Canvas, Frame
from tvws_collector.outputs.layers import SPACES, ChannelLayers
from tvws_collector.outputs.summary import percent
from tvws_shared.answers import Space
from tvws_shared.arrays import Floats

Mark = tuple[float, float, str]  # latitude, longitude, label

_SIZE = (1560, 1010)
_MAIN_PIXELS, _SMALL_PIXELS, _MARGIN, _TOP = 760, 330, 30, 124
_MEANINGS = {
    Space.WHITE: "white: full power",
    Space.GRAY: "gray: reduced power",
    Space.BLACK: "black: no transmission",
    Space.UNKNOWN: "unknown: no transmission",
}


@dataclass(frozen=True)
class _Panel:
    title: str
    values: Floats
    ramp: colours.Ramp
    span: tuple[float, float]
    when_empty: str
    threshold: float | None = None


def draw_map(layers: ChannelLayers, marks: Sequence[Mark] = ()) -> Image.Image:
    built, area = layers.map, layers.map.area
    canvas = Canvas(_SIZE)
    title = f"Channel {built.channel.number}, {built.channel.centre_mhz:g} MHz"
    canvas.text((_MARGIN, 20), title, 28)
    facts = (
        f"Centre {area.lat:.5f}, {area.lon:.5f}  ·  {int(built.count.sum()):,} readings  ·  "
        f"{area.square_m:g} m squares  ·  method {built.method}  ·  "
        f"threshold {built.threshold_dbm:.1f} dBm  ·  north is up"
    )
    canvas.text((_MARGIN, 60), facts, 17, colours.FAINT_INK)
    _draw_spaces(canvas, Frame(_MARGIN, _TOP, _MAIN_PIXELS), layers, marks)
    for index, panel in enumerate(_panels(layers)):
        left = 2 * _MARGIN + _MAIN_PIXELS + 10 + index % 2 * (_SMALL_PIXELS + 40)
        top = _TOP + index // 2 * (_MAIN_PIXELS - _SMALL_PIXELS)
        _draw_panel(canvas, Frame(left, top, _SMALL_PIXELS), area, panel)
    return canvas.image


def _panels(layers: ChannelLayers) -> list[_Panel]:
    built = layers.map
    signal = _span(np.append(built.measured_dbm, built.power_dbm))
    doubt = (0.0, _span(built.sigma_db)[1])
    threshold = built.threshold_dbm
    return [
        _Panel("Readings, dBm", built.measured_dbm, colours.SIGNAL, signal, "none", threshold),
        _Panel("TV signal, dBm", built.power_dbm, colours.SIGNAL, signal, "none", threshold),
        _Panel("Its standard deviation, dB", built.sigma_db, colours.DOUBT, doubt, "not estimated"),
        _Panel("MPEP, dBm", layers.mpep_dbm, colours.GRANT, _span(layers.mpep_dbm), "no grant"),
    ]


def _span(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.002, 0.998]) if len(known) else (0.0, 1.0)
    return (float(low), float(high)) if high - low > 0.01 else (low - 0.5, high + 0.5)


def _draw_spaces(
    canvas: Canvas, frame: Frame, layers: ChannelLayers, marks: Sequence[Mark]
) -> None:
    area = layers.map.area
    canvas.text((frame.left, frame.top - 8), "Space", 19, anchor="ls")
    _paint_spaces(canvas, frame, layers)
    _draw_cell(canvas, frame, area, width=3)
    for lat, lon, label in marks:
        east_m, north_m = area.to_local(lat, lon)
        if area.contains(east_m, north_m):
            canvas.mark(frame.pixel(float(east_m), float(north_m), area.half_side_m), label)
    below = frame.top + frame.size + 18
    for index, (space, meaning) in enumerate(_MEANINGS.items()):
        share = float(np.mean(layers.space[layers.in_cell] == SPACES.index(space)))
        corner = (frame.left + index % 2 * 285, below + index // 2 * 30)
        canvas.key(corner, colours.SPACE_COLOURS[space], f"{meaning}, {percent(share)}")
    note = "Shares are of the cell (the circle). Hatched: protected places beyond it."
    canvas.text((frame.left, below + 64), note, 15, colours.FAINT_INK)
    _draw_scale(canvas, (frame.left + frame.size, below + 8), frame.size / (2 * area.half_side_m))


def _paint_spaces(canvas: Canvas, frame: Frame, layers: ChannelLayers) -> None:
    """Beyond the cell nothing is granted, but what is protected there explains the gray within."""
    rgb = {space: ImageColor.getrgb(colour) for space, colour in colours.SPACE_COLOURS.items()}
    blank, state = ImageColor.getrgb(colours.BLANK), layers.map.state[..., None]
    within, inside = (
        np.array([rgb[space] for space in SPACES])[layers.space],
        layers.in_cell[..., None],
    )
    beyond = np.where(state == State.COVERED, rgb[Space.BLACK], rgb[Space.UNKNOWN])
    beyond = np.where(state == State.FREE, blank, beyond)
    canvas.paste(frame, np.where(inside, within, blank), hatch=np.where(inside, within, beyond))


def _draw_panel(canvas: Canvas, frame: Frame, area: Area, panel: _Panel) -> None:
    canvas.text((frame.left, frame.top - 8), panel.title, 19, anchor="ls")
    canvas.paste(frame, panel.ramp.paint(panel.values, *panel.span))
    _draw_cell(canvas, frame, area, width=2)
    if np.isnan(panel.values).all():
        canvas.text(frame.pixel(0, 0, 1), panel.when_empty, 17, colours.FAINT_INK, "mm")
        return
    (low, high), top = panel.span, frame.top + frame.size + 10
    bar = panel.ramp.paint(np.linspace(low, high, frame.size)[None].repeat(14, 0), low, high)
    canvas.image.paste(Image.fromarray(bar), (frame.left, top))

    def along(value: float) -> float:
        return frame.left + (value - low) / (high - low) * (frame.size - 1)

    step = _round_number((high - low) / 3)
    for tick in np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step:
        canvas.pen.line([(along(tick), top + 14), (along(tick), top + 19)], colours.INK)
        canvas.text((along(tick), top + 21), f"{tick + 0:g}", 14, anchor="ma")
    if panel.threshold is not None and low <= panel.threshold <= high:
        x = along(panel.threshold)
        canvas.pen.rectangle([x - 2, top - 4, x + 2, top + 17], colours.ACCENT, colours.PAPER)
        canvas.text(
            (frame.left + frame.size, frame.top - 8), "▮ threshold", 14, colours.ACCENT, "rs"
        )


def _draw_cell(canvas: Canvas, frame: Frame, area: Area, width: int) -> None:
    radius = area.cell_radius_m / area.half_side_m * frame.size / 2
    canvas.ring(frame.pixel(0, 0, 1), radius, width)


def _draw_scale(canvas: Canvas, right_end: tuple[int, int], pixels_per_m: float) -> None:
    length_m = _round_number(170 / pixels_per_m)
    (right, y), left = right_end, right_end[0] - length_m * pixels_per_m
    canvas.pen.line([(left, y - 7), (left, y), (right, y), (right, y - 7)], colours.INK, 2)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    canvas.text(((left + right) / 2, y + 6), label, 16, anchor="ma")


def _round_number(at_most: float) -> float:
    power = 10.0 ** math.floor(math.log10(at_most))
    return max((m * power for m in (2, 5) if m * power <= at_most), default=power)
