// The live map: holds the viewer's choices and the collector's latest word, and shows them.

import { readAddress, writeAddress } from "./address.js";
import { token } from "./api.js";
import * as controls from "./controls.js";
import { byId, show } from "./dom.js";
import { Feed } from "./feed.js";
import { ZOOM_STEP, listenForGestures } from "./gestures.js";
import { showLegend, showScale } from "./legend.js";
import { leaseList, sensorList, taskList } from "./lists.js";
import { Overlay } from "./overlay.js";
import { LAYERS } from "./palette.js";
import { Picture } from "./picture.js";
import { channelTable, placeVerdict } from "./place.js";
import { Viewport } from "./viewport.js";
import { capitalised, reason } from "./words.js";

const POLL_MS = 2000;
const RADII_IN_VIEW = 2.6;
const LISTS = { sensors: sensorList, leases: leaseList, tasks: taskList };

const state = { ...readAddress(), radio: {}, tab: null, overview: null, answer: null, drawn: null };
const feed = new Feed();
const viewport = new Viewport(byId("map"), redrawSoon);
const picture = new Picture(byId("canvas"), viewport);
const overlay = new Overlay(byId("marks"), viewport);
let frame = null;
let timer = null;
let round = 0;

function redrawSoon() {
  frame ??= requestAnimationFrame(() => {
    frame = null;
    picture.draw();
    overlay.draw();
    showScale(byId("scale"), viewport.metresPerPixel);
  });
}

function fitCell() {
  const cell = state.overview?.cells.find((each) => each.name === state.overview.cell);
  if (!cell) return;
  viewport.centreOn([cell.lat, cell.lon], RADII_IN_VIEW * cell.radius_m);
  // Where there is room, move it out from under the legend.
  const sparePx = Math.max(viewport.width - viewport.height, 0);
  viewport.pan(Math.min(byId("legend").offsetWidth, sparePx) / 2, 0);
}

function choose(changes) {
  Object.assign(state, changes);
  if (state.overview) render();
  refresh();
}

const chooseChannel = (channel) => choose({ channel });

function goTo({ lat, lon, channel = state.channel }) {
  viewport.centreOn([lat, lon]);
  byId("map").scrollIntoView({ block: "nearest" });
  choose({ channel, place: [lat, lon], answer: null });
}

function render() {
  const { overview, tab } = state;
  controls.showChannels(state, chooseChannel);
  controls.showLayers(state, (layer) => choose({ layer }));
  controls.showTabs(state, (chosen) => choose({ tab: chosen }));
  controls.showChoices(state);
  show(byId("verdict"), placeVerdict(state));
  show(
    byId("details"),
    tab in LISTS ? LISTS[tab](overview, goTo) : channelTable(state, chooseChannel),
  );
  overlay.set(state);
  showLegend(byId("legend"), picture, overlay.kinds, overview.threshold_dbm);
  show(byId("credit"), overview.tiles?.credit);
  byId("credit").hidden = !overview.tiles?.credit;
  byId("sign-out").hidden = !token.get();
  writeAddress(state);
  redrawSoon();
}

function accept({ overview, channel, layer, layers, answer }) {
  const newCell = overview.cell !== state.overview?.cell;
  Object.assign(state, { overview, channel, layer, answer, cell: overview.cell });
  const tabs = controls.tabsOf(overview).map(([key]) => key);
  if (!tabs.includes(state.tab)) state.tab = tabs[0];
  if (newCell) fitCell();
  const drawn = [layer, ...layers.map((each) => each.digest)].join();
  if (drawn !== state.drawn) picture.setLayer(LAYERS[layer], layers);
  state.drawn = drawn;
  picture.useTiles(overview.tiles?.url);
  render();
  const refusal = overview.refusal ? [`Nothing is granted now. ${reason(overview.refusal)}`] : [];
  showStatus(
    true,
    [...refusal, ...(overview.operator?.problems ?? [])].map(capitalised).join(". "),
  );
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
  const [outcome] = await Promise.allSettled([feed.fetch({ ...state }, viewport)]);
  if (mine !== round) return;
  if (outcome.reason?.status !== 401) timer = setTimeout(refresh, POLL_MS);
  if (outcome.value) accept(outcome.value);
  else reject(outcome.reason);
}

function showReadout(point) {
  const readout = byId("readout");
  readout.textContent = point && picture.valueAt(point);
  readout.hidden = !readout.textContent;
  if (point) Object.assign(readout.style, { left: `${point[0]}px`, top: `${point[1]}px` });
}

function chooseRadio() {
  if (!byId("height").reportValidity()) return;
  const device_class = byId("device-class").value || null;
  choose({ radio: { device_class, height_m: byId("height").valueAsNumber || null }, answer: null });
}

listenForGestures(viewport, {
  onPick: (point) => choose({ place: viewport.toPosition(point), answer: null }),
  onHover: showReadout,
});
byId("zoom-in").addEventListener("click", () => viewport.zoom(ZOOM_STEP));
byId("zoom-out").addEventListener("click", () => viewport.zoom(1 / ZOOM_STEP));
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
document.addEventListener("visibilitychange", refresh);
refresh();
