// The chosen layer of each cell, as canvases with one pixel for each value.

import { html } from "./dom.js";
import { L, map, onMap } from "./map.js";
import { LAYERS, SPACES, rampOver, rangeOf, rgb } from "./palette.js";
import * as words from "./words.js";

const SPACE_LIST = Object.values(SPACES);
const SPACE_RGB = SPACE_LIST.map((space) => rgb(space.colour));
const PROTECTED_RGB = rgb("#c9d6e6");

/** `colourAt` gives null to leave a pixel clear. */
function paint(raster, colourAt) {
  const { side } = raster;
  const pixels = new ImageData(side, side);
  for (let i = 0; i < side * side; i++) {
    const colour = colourAt(i);
    const flipped = (side - 1 - Math.floor(i / side)) * side + (i % side);
    if (colour) pixels.data.set([...colour, 255], 4 * flipped);
  }
  const canvas = html("canvas", { width: side, height: side, class: raster.spaces && "disc" });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return L.svgOverlay(canvas, raster.bounds.map(onMap), { pane: "rasters" });
}

export class Picture {
  layer = LAYERS.space;
  range = null;
  surroundings = [];
  rasters = [];
  canvases = L.layerGroup().addTo(map);

  /** All cells share one colour scale. */
  setLayer(layer, cellLayers) {
    this.layer = layer;
    this.rasters = cellLayers.map((each) => each.raster).filter(Boolean);
    this.surroundings = cellLayers.map((each) => each.surroundings).filter(Boolean);
    this.range = layer.ramp ? rangeOf(this.rasters) : null;
    const ramp = this.range && rampOver(layer.ramp, this.range);
    this.canvases.clearLayers();
    for (const raster of this.surroundings)
      this.canvases.addLayer(paint(raster, (i) => raster.values[i] && PROTECTED_RGB));
    for (const raster of this.rasters) {
      const colourAt = (i) => {
        if (raster.spaces && raster.spaces[i] == null) return null;
        return ramp && raster.values[i] != null
          ? ramp(raster.values[i])
          : SPACE_RGB[raster.spaces?.[i]];
      };
      this.canvases.addLayer(paint(raster, colourAt));
    }
  }

  /** What the layer shows at a position, in words; null where it shows nothing. */
  valueAt(position) {
    const at = map.project(onMap(position));
    for (const { bounds, side, values, spaces } of this.rasters.toReversed()) {
      const [from, to] = bounds.map((corner) => map.project(onMap(corner)));
      const { x, y } = at.subtract(from).unscaleBy(to.subtract(from)).multiplyBy(side).floor();
      if (Math.min(x, y) < 0 || Math.max(x, y) >= side) continue;
      const i = y * side + x;
      const space = SPACE_LIST[spaces?.[i]];
      if (space) return values[i] == null ? space.name : `${space.name}, ${words.power(values[i])}`;
      if (!spaces && values[i] != null) return `${words.number(values[i])} ${this.layer.unit}`;
    }
    return null;
  }
}
