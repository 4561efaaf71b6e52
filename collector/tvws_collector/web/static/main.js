// The live map: holds the viewer's choices and the collector's latest word, and shows them.

import { readAddress, writeAddress } from "./address.js";
import { token } from "./api.js";
import * as controls from "./controls.js";
import { byId, show } from "./dom.js";
import { Feed } from "./feed.js";
import { showLegend } from "./legend.js";
import { alertList, leaseList, sensorList, stationList, taskList } from "./lists.js";
import { fit, map, onMap, positionAt, showBoth, useTiles } from "./map.js";
import { Overlay } from "./overlay.js";
import { LAYERS, signalSpan } from "./palette.js";
import { Picture } from "./picture.js";
import { placeVerdict, wholeBand } from "./place.js";
import { capitalised, level } from "./words.js";

const POLL_MS = 2000;
const RADII_IN_VIEW = 2.3;
// Each list, and what picking an entry does.
const LISTS = {
  alerts: [alertList, goTo],
  stations: [stationList, showStation],
  sensors: [sensorList, goTo],
  leases: [leaseList, goTo],
  tasks: [taskList, goTo],
};

const state = { ...readAddress(), radio: {}, tab: null, overview: null, answer: null, drawn: null };
const feed = new Feed();
const picture = new Picture();
const overlay = new Overlay();
const narrow = matchMedia("(max-width: 760px)");
let timer = null;
let round = 0;

const chosenCell = () => state.overview?.cells.find((each) => each.name === state.overview.cell);

function fitCell() {
  const cell = chosenCell();
  if (!cell) return;
  // Where there is room, keep it out from under the legend.
  const { x, y } = map.getSize();
  const sparePx = narrow.matches ? 0 : Math.max(x - 0.8 * y, 0);
  const leftPx = Math.min(byId("legend").offsetWidth, sparePx);
  fit([cell.lat, cell.lon], RADII_IN_VIEW * cell.radius_m, leftPx);
}

function choose(changes) {
  Object.assign(state, changes);
  if (state.overview) render();
  refresh();
}

const chooseChannel = (channel) => choose({ channel });

function goTo({ lat, lon, channel = state.channel }) {
  map.panTo(onMap([lat, lon]));
  byId("map").scrollIntoView({ block: "nearest" });
  choose({ channel, place: [lat, lon], answer: null });
}

/** A station is seldom in the cell, so the pin stays where it is. */
function showStation({ lat, lon, channel }) {
  showBoth([lat, lon], [chosenCell().lat, chosenCell().lon]);
  byId("map").scrollIntoView({ block: "nearest" });
  choose({ channel });
}

/** The figure of the layer in view. An answer is exact, where its layer is only sampled. */
function pinLabel({ place, answer, channel, overview }) {
  if (!place) return null;
  const dbm = overview.signals.find((each) => each.channel === channel)?.signal_dbm;
  if (picture.layer === LAYERS.signal && answer && dbm != null) return `Signal ${level(dbm)}`;
  if (!picture.layer.answers) return picture.valueAt(place) ?? "No figure here";
  const onChannel = answer?.channels.find((each) => each.channel === channel);
  return onChannel && picture.describe(onChannel);
}

function render() {
  const { overview, tab } = state;
  const [list, onPick] = LISTS[tab] ?? [];
  controls.showChannels(state, chooseChannel);
  controls.showLayers(state, (layer) => choose({ layer }));
  controls.showTabs(state, (chosen) => choose({ tab: chosen }));
  controls.showChoices(state);
  show(byId("verdict"), placeVerdict(state));
  show(byId("details"), list ? list(overview, onPick) : wholeBand(state, chooseChannel));
  overlay.set(state, pinLabel(state));
  showLegend(picture, overlay.kinds, overview.threshold_dbm);
  show(byId("credit"), overview.tiles?.credit);
  byId("credit").hidden = !overview.tiles?.credit;
  byId("sign-out").hidden = !token.get();
  writeAddress(state);
}

function accept({ overview, channel, layer, layers, answer, explanations }) {
  const newCell = overview.cell !== state.overview?.cell;
  Object.assign(state, { overview, channel, layer, answer, explanations, cell: overview.cell });
  const tabs = controls.tabsOf(overview).map(([key]) => key);
  if (!tabs.includes(state.tab)) state.tab = tabs[0];
  if (newCell) fitCell();
  const drawn = [layer, ...layers.map((each) => each.digest)].join();
  const predicted = overview.channels.some((each) => each.map?.predicted);
  const span = predicted ? signalSpan(overview.threshold_dbm) : undefined;
  if (drawn !== state.drawn) picture.setLayer(LAYERS[layer], layers, span);
  state.drawn = drawn;
  useTiles(overview.tiles?.url);
  render();
  const text = explanations.refusals[overview.refusal];
  const refusal = overview.refusal && `Nothing is granted now. ${text?.why} ${text?.cure}`;
  const problems = (overview.operator?.problems ?? []).map(capitalised).join(". ");
  showStatus(true, [refusal?.replaceAll("`", ""), problems].filter(Boolean).join(" "));
}

/** What could not be refreshed is dimmed and says so: an old "yes" must not look current. */
function reject(error) {
  state.answer = null;
  if (state.overview) render();
  if (error.status === 401) return askForToken();
  const cause = error.status ? capitalised(error.message) : "The collector does not answer";
  showStatus(false, `${cause}. What is shown may be out of date.`);
}

function showStatus(live, notice) {
  document.body.classList.toggle("cut-off", !live);
  show(byId("status"), live ? "Live" : "Not live");
  show(byId("notice"), notice);
  byId("notice").hidden = !notice;
}

function askForToken() {
  showStatus(false, "");
  byId("sign-in-error").hidden = !token.get();
  token.forget();
  byId("sign-in").showModal();
}

/** A reply that a newer choice has overtaken is dropped. */
async function refresh() {
  const mine = ++round;
  clearTimeout(timer);
  if (document.hidden) return;
  const middle = state.overview && positionAt(map.getCenter());
  const [outcome] = await Promise.allSettled([feed.fetch({ ...state }, middle)]);
  if (mine !== round) return;
  if (outcome.reason?.status !== 401) timer = setTimeout(refresh, POLL_MS);
  if (outcome.value) accept(outcome.value);
  else reject(outcome.reason);
}

function showReadout({ type, latlng, containerPoint: point }) {
  const readout = byId("readout");
  readout.textContent = type === "mousemove" ? picture.valueAt(positionAt(latlng)) : null;
  readout.hidden = !readout.textContent;
  if (point) Object.assign(readout.style, { left: `${point.x}px`, top: `${point.y}px` });
}

function chooseRadio() {
  if (!byId("height").reportValidity()) return;
  const device_class = byId("device-class").value || null;
  choose({ radio: { device_class, height_m: byId("height").valueAsNumber || null }, answer: null });
}

const pick = (latLng) => choose({ place: positionAt(latLng), answer: null });

map.on("click", (event) => pick(event.latlng));
map.on("keydown", (event) => event.originalEvent.key === "Enter" && pick(map.getCenter()));
map.on("mousemove mouseout click movestart", showReadout);
byId("zoom-in").addEventListener("click", () => map.zoomIn());
byId("zoom-out").addEventListener("click", () => map.zoomOut());
byId("zoom-fit").addEventListener("click", fitCell);
byId("cell").addEventListener("change", (event) => choose({ cell: event.target.value }));
byId("device-class").addEventListener("change", chooseRadio);
byId("height").addEventListener("change", chooseRadio);
byId("sign-in").addEventListener("close", () => {
  token.set(byId("token").value.replace(/[^!-~]/g, ""));
  byId("token").value = "";
  refresh();
});
byId("sign-out").addEventListener("click", () => {
  token.forget();
  location.reload();
});
byId("symbols").open = !narrow.matches;
document.addEventListener("visibilitychange", refresh);
refresh();
