// Which part of the world is on screen. Positions are [lat, lon]; points are [x, y] in pixels.

import { Projection } from "./projection.js";

const MIN_METRES_PER_PIXEL = 0.25;
const MAX_METRES_PER_PIXEL = 1000;

const limited = (scale) => Math.min(Math.max(scale, MIN_METRES_PER_PIXEL), MAX_METRES_PER_PIXEL);

export class Viewport {
  projection = new Projection(0, 0);
  east = 0;
  north = 0;
  metresPerPixel = 10;

  constructor(element, onChange) {
    this.element = element;
    this.onChange = onChange;
    this.measure();
    new ResizeObserver(() => {
      this.measure();
      onChange();
    }).observe(element);
  }

  measure() {
    this.width = this.element.clientWidth;
    this.height = this.element.clientHeight;
  }

  get middle() {
    return [this.width / 2, this.height / 2];
  }

  toPoint(position) {
    const [east, north] = this.projection.toPlane(...position);
    return [
      this.width / 2 + (east - this.east) / this.metresPerPixel,
      this.height / 2 - (north - this.north) / this.metresPerPixel,
    ];
  }

  toPosition([x, y]) {
    return this.projection.toLatLon(
      this.east + (x - this.width / 2) * this.metresPerPixel,
      this.north - (y - this.height / 2) * this.metresPerPixel,
    );
  }

  /** Put `position` in the middle; with `spanM`, zoom so that so many metres fit. */
  centreOn(position, spanM) {
    this.projection = new Projection(...position);
    this.east = this.north = 0;
    if (spanM) this.metresPerPixel = limited(spanM / Math.min(this.width, this.height));
    this.onChange();
  }

  pan(dx, dy) {
    this.east -= dx * this.metresPerPixel;
    this.north += dy * this.metresPerPixel;
    this.onChange();
  }

  /** The place under the point stays under it. */
  zoom(factor, [x, y] = this.middle) {
    const before = this.metresPerPixel;
    this.metresPerPixel = limited(before / factor);
    this.east += (x - this.width / 2) * (before - this.metresPerPixel);
    this.north -= (y - this.height / 2) * (before - this.metresPerPixel);
    this.onChange();
  }

  /** From an image's pixels to the screen, given the positions of three of its corners. */
  placement(origin, endOfRow, endOfColumn, size) {
    const [[x, y], row, column] = [origin, endOfRow, endOfColumn].map((p) => this.toPoint(p));
    const steps = [row[0] - x, row[1] - y, column[0] - x, column[1] - y].map((d) => d / size);
    return new DOMMatrix([...steps, x, y]);
  }
}
