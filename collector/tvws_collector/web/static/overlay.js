// What is drawn over the layer: cells, zones, transmitters, devices, tasks and the pin.

import { L, map, onMap } from "./map.js";
import { SYMBOLS, sensorKind, symbol } from "./symbols.js";
import * as words from "./words.js";

// The rest are drawn only while their list is open.
const BEST_TASKS = 3;

const positionOf = (thing) => [thing.lat, thing.lon];

export class Overlay {
  parts = L.layerGroup().addTo(map);
  kinds = new Set();

  set({ overview, channel, place, answer, tab }, pinLabel) {
    this.parts.clearLayers();
    this.kinds = new Set();
    for (const cell of overview.cells) this.addCircle("cell", cell);
    for (const zone of overview.zones) {
      if (zone.channels?.includes(channel) ?? true) this.addCircle("zone", zone);
    }
    const onChannel = answer?.channels.find((each) => each.channel === channel);
    this.addDevices(overview.operator, channel);
    this.addTransmitters(overview, channel, onChannel?.station);
    overview.tasks.slice(0, tab === "tasks" ? undefined : BEST_TASKS).forEach((task, i) => {
      if (tab === "tasks") this.addCircle("reach", task);
      this.addMark("task", positionOf(task), { label: `${i + 1}`, title: SYMBOLS.task.name });
    });
    if (place) this.addPlace(place, onChannel?.receiver, pinLabel);
  }

  /** The station that limits the pin's answer may be on a neighbouring channel. */
  addTransmitters({ stations, operator }, channel, limiting) {
    const onChannel = (things = []) => things.filter((each) => each.channel === channel);
    for (const station of stations) {
      if (station.channel !== channel && station.name !== limiting) continue;
      const title = `Channel ${station.channel}, ${words.number(station.erp_kw, 3)} kW`;
      this.addMark("station", positionOf(station), { label: station.name, title });
    }
    for (const found of onChannel(operator?.unlisted)) {
      this.addCircle("suspect", found);
      this.addMark("unlisted", positionOf(found), { label: "Unlisted" });
    }
    for (const witness of onChannel(operator?.witnesses))
      this.addMark("witness", positionOf(witness), { title: witness.device });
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

  addPlace(place, receiver, label) {
    if (receiver) {
      this.addOutline("path", (style) => L.polyline([place, receiver].map(onMap), style));
      this.addMark("receiver", receiver, { title: SYMBOLS.receiver.name });
    }
    this.addMark("place", place, { label });
  }

  addCircle(kind, circle) {
    const centre = onMap(positionOf(circle));
    this.addOutline(kind, (style) => L.circle(centre, { ...style, radius: circle.radius_m }));
    this.kinds.add(kind);
  }

  /** A pale halo keeps the line visible on dark squares. */
  addOutline(kind, shape) {
    for (const className of ["halo", `outline ${kind}`])
      this.parts.addLayer(shape({ className, interactive: false }));
  }

  /** Later marks lie on top. */
  addMark(kind, position, options) {
    const icon = L.divIcon({ html: symbol(kind, options), className: "", iconSize: [18, 18] });
    const zIndexOffset = 1000 * this.kinds.add(kind).size;
    const behaviour = { keyboard: false, bubblingMouseEvents: true, zIndexOffset };
    this.parts.addLayer(L.marker(onMap(position), { icon, ...behaviour }));
  }
}
