// What is drawn over the layer: cells, zones, sensors, leases, tasks and the chosen place.

import { svg } from "./dom.js";
import { SYMBOLS, mark, sensorKind } from "./symbols.js";
import * as words from "./words.js";

// The rest are drawn only while their list is open.
const BEST_TASKS = 3;

const positionOf = (thing) => [thing.lat, thing.lon];

export class Overlay {
  // Each part moves its own element to where the viewport now has it.
  parts = [];
  kinds = new Set();

  constructor(element, viewport) {
    this.element = element;
    this.viewport = viewport;
  }

  set({ overview, channel, place, answer, tab }) {
    this.parts = [];
    this.kinds = new Set();
    this.element.replaceChildren();
    for (const cell of overview.cells) this.addCircle("cell", cell);
    for (const zone of overview.zones) {
      if (zone.channels?.includes(channel) ?? true) this.addCircle("zone", zone);
    }
    this.addDevices(overview.operator, channel);
    overview.tasks.slice(0, tab === "tasks" ? undefined : BEST_TASKS).forEach((task, i) => {
      if (tab === "tasks") this.addCircle("reach", task);
      this.addMark("task", positionOf(task), { label: `${i + 1}`, title: SYMBOLS.task.name });
    });
    if (place)
      this.addPlace(
        place,
        answer?.channels.find((each) => each.channel === channel),
      );
  }

  addDevices(operator, channel) {
    for (const sensor of operator?.sensors ?? []) {
      if (sensor.lat == null) continue;
      this.addMark(sensorKind(sensor), positionOf(sensor), { title: sensor.device });
    }
    for (const lease of operator?.leases ?? []) {
      if (lease.channel !== channel) continue;
      const power = lease.power_dbm == null ? "cut off" : words.power(lease.power_dbm);
      this.addMark("lease", positionOf(lease), { title: `${lease.device}: ${power}` });
    }
  }

  addPlace(place, onChannel) {
    const receiver = onChannel?.receiver;
    if (receiver) {
      this.addOutline("path", "line", () => {
        const [[x1, y1], [x2, y2]] = [place, receiver].map((p) => this.viewport.toPoint(p));
        return { x1, y1, x2, y2 };
      });
      this.addMark("receiver", receiver, { title: SYMBOLS.receiver.name });
    }
    this.addMark("place", place, { label: onChannel && words.grant(onChannel) });
  }

  addCircle(kind, circle) {
    this.addOutline(kind, "circle", () => {
      const [cx, cy] = this.viewport.toPoint(positionOf(circle));
      return { cx, cy, r: circle.radius_m / this.viewport.metresPerPixel };
    });
    this.kinds.add(kind);
  }

  /** A pale halo keeps the line visible on dark squares. */
  addOutline(kind, tag, geometry) {
    for (const name of ["halo", `outline ${kind}`]) this.add(svg(tag, { class: name }), geometry);
  }

  addMark(kind, position, options) {
    this.add(mark(kind, options), () => ({
      transform: `translate(${this.viewport.toPoint(position)})`,
    }));
    this.kinds.add(kind);
  }

  add(element, geometry) {
    this.element.append(element);
    const move = () => {
      for (const [name, value] of Object.entries(geometry())) element.setAttribute(name, value);
    };
    move();
    this.parts.push(move);
  }

  draw() {
    for (const move of this.parts) move();
  }
}
