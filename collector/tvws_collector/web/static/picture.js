// The canvas: street tiles, if any, and the chosen layer of each cell.

import { LAYERS, SPACES, rampOver, rangeOf, rgb } from "./palette.js";
import { Tiles } from "./tiles.js";
import * as words from "./words.js";

const OPACITY_OVER_TILES = 0.7;
const SPACE_LIST = Object.values(SPACES);
const SPACE_RGB = SPACE_LIST.map((space) => rgb(space.colour));

/** One pixel for each value. `colourAt` gives null to leave it clear. */
function paint(raster, colourAt) {
  const pixels = new ImageData(raster.side, raster.side);
  for (let i = 0; i < raster.values.length; i++) {
    const colour = colourAt(i);
    if (!colour) continue;
    pixels.data.set(colour, 4 * i);
    pixels.data[4 * i + 3] = 255;
  }
  const image = Object.assign(document.createElement("canvas"), {
    width: raster.side,
    height: raster.side,
  });
  image.getContext("2d").putImageData(pixels, 0, 0);
  return { ...raster, image };
}

/** Stripes, so that what lies outside the cells is not taken for an answer. */
function hatching(context) {
  const tile = Object.assign(document.createElement("canvas"), { width: 7, height: 7 });
  const pen = tile.getContext("2d");
  pen.fillStyle = "#8696a826";
  pen.fillRect(0, 0, 7, 7);
  pen.strokeStyle = "#8696a8b3";
  pen.stroke(new Path2D("M-1 8L8-1M-1 1L1-1M6 8L8 6"));
  return context.createPattern(tile, "repeat");
}

export class Picture {
  layer = LAYERS.space;
  range = null;
  surroundings = [];
  rasters = [];

  constructor(canvas, viewport) {
    this.canvas = canvas;
    this.viewport = viewport;
  }

  useTiles(template) {
    if (template === this.tiles?.template) return;
    this.tiles = template && new Tiles(template, this.viewport.onChange);
  }

  /** All cells share one colour scale. */
  setLayer(layer, cellLayers) {
    const rasters = cellLayers.map((each) => each.raster).filter(Boolean);
    this.layer = layer;
    this.range = layer.ramp ? rangeOf(rasters) : null;
    const ramp = this.range && rampOver(layer.ramp, this.range);
    this.rasters = rasters.map((raster) =>
      paint(raster, (i) => {
        if (raster.spaces && raster.spaces[i] == null) return null;
        return ramp && raster.values[i] != null
          ? ramp(raster.values[i])
          : SPACE_RGB[raster.spaces?.[i]];
      }),
    );
    this.surroundings = cellLayers
      .map((each) => each.surroundings)
      .filter(Boolean)
      .map((raster) => paint(raster, (i) => raster.values[i] && [0, 0, 0]));
  }

  draw() {
    const { canvas, viewport } = this;
    canvas.width = viewport.width * devicePixelRatio;
    canvas.height = viewport.height * devicePixelRatio;
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.imageSmoothingEnabled = false;
    for (const raster of this.surroundings) this.drawRaster(context, raster);
    context.globalCompositeOperation = "source-in";
    context.fillStyle = hatching(context);
    context.fillRect(0, 0, viewport.width, viewport.height);
    context.globalCompositeOperation = "source-over";
    for (const raster of this.rasters) this.drawRaster(context, raster);
    if (this.tiles) this.underlayTiles(context);
  }

  underlayTiles(context) {
    context.globalCompositeOperation = "destination-in";
    context.fillStyle = `rgb(0 0 0 / ${OPACITY_OVER_TILES})`;
    context.fillRect(0, 0, this.viewport.width, this.viewport.height);
    context.globalCompositeOperation = "destination-over";
    context.imageSmoothingEnabled = true;
    this.tiles.draw(context, this.viewport);
  }

  drawRaster(context, { corners, side, spaces, image }) {
    const { a, b, c, d, e, f } = this.viewport.placement(...corners, side);
    context.save();
    context.transform(a, b, c, d, e, f);
    if (spaces) {
      context.beginPath();
      context.arc(side / 2, side / 2, side / 2, 0, 2 * Math.PI);
      context.clip();
    }
    context.drawImage(image, 0, 0);
    context.restore();
  }

  /** What the layer shows under a point, in words; null where it shows nothing. */
  valueAt([x, y]) {
    for (const { corners, side, values, spaces } of this.rasters.toReversed()) {
      const at = this.viewport
        .placement(...corners, side)
        .inverse()
        .transformPoint({ x, y });
      if (Math.min(at.x, at.y) < 0 || Math.max(at.x, at.y) >= side) continue;
      const i = Math.floor(at.y) * side + Math.floor(at.x);
      const space = SPACE_LIST[spaces?.[i]];
      if (space) return values[i] == null ? space.name : `${space.name}, ${words.power(values[i])}`;
      if (!spaces && values[i] != null) return `${words.number(values[i])} ${this.layer.unit}`;
    }
    return null;
  }
}
