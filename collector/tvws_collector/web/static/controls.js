// The pickers: channel, layer, tab, cell and kind of device.

import { byId, html, show } from "./dom.js";
import { LAYERS } from "./palette.js";
import * as words from "./words.js";

const toggle = (key, pressed, onclick, properties, ...children) =>
  html(
    "button",
    { "data-key": key, "aria-pressed": `${pressed}`, onclick, ...properties },
    children,
  );

const percent = (share) => `${Math.round(100 * share)}%`;

export function showChannels({ overview, channel }, onChannel) {
  show(
    byId("channels"),
    overview.channels.map((each) =>
      toggle(
        each.number,
        each.number === channel,
        () => onChannel(each.number),
        {
          class: !each.map ? "unmapped" : alerts(each.map) ? "flagged" : null,
          title: `Channel ${each.number}: granted in about ${percent(each.granted_share)} of the cell`,
        },
        `${each.number}`,
        html(
          "span",
          { class: "share" },
          html("span", { style: { width: percent(each.granted_share) } }),
        ),
      ),
    ),
  );
  byId("channels").hidden = overview.channels.length < 2;
  const chosen = overview.channels.find((each) => each.number === channel);
  if (!chosen) return;
  const band = `${words.number(chosen.low_mhz, 3)}–${words.number(chosen.high_mhz, 3)} MHz`;
  show(byId("channel-title"), `Channel ${channel}`, html("span", {}, band));
  byId("channel-facts").textContent = channelFacts(chosen, overview.time_s);
  show(byId("channel-alerts"), chosen.map && alerts(chosen.map));
  byId("channel-alerts").hidden = !byId("channel-alerts").textContent;
}

const alerts = ({ unlisted, witnessed }) =>
  [
    unlisted && "An unlisted transmitter was heard, so this channel rests on measurement alone.",
    witnessed && "A sensor heard a strong signal, and the ground around it is protected.",
  ]
    .filter(Boolean)
    .join(" ");

function channelFacts({ map, granted_share }, nowS) {
  if (!map) return "No current map, so nothing is granted.";
  const age = map.newest_s == null ? "" : `, newest ${words.duration(nowS - map.newest_s)} ago`;
  const readings = `${map.readings ? words.number(map.readings) : "no"} readings${age}`;
  const register = map.predicted && !map.unlisted ? "register, " : "";
  return `${percent(granted_share)} of the cell open · ${register}${readings}`;
}

export function showLayers({ overview, layer }, onLayer) {
  show(
    byId("layers"),
    Object.entries(LAYERS).map(([key, each]) => {
      const locked = each.private && !overview.operator;
      const properties = locked ? { disabled: "", title: "For the operator only" } : {};
      return toggle(key, key === layer, () => onLayer(key), properties, each.name);
    }),
  );
}

/** The tabs that this viewer has, as [key, name, count]. */
export function tabsOf({ channels, stations, operator, tasks }) {
  const heard = operator ? operator.witnesses.length + operator.unlisted.length : 0;
  return [
    channels.length > 1 && ["channels", "Band"],
    heard > 0 && ["alerts", "Alerts", heard],
    stations.length > 0 && ["stations", "Stations"],
    operator && ["sensors", "Sensors", operator.sensors.length],
    operator && ["leases", "Leases", operator.leases.length],
    ["tasks", "Measure", tasks.length],
  ].filter(Boolean);
}

export function showTabs({ overview, tab }, onTab) {
  show(
    byId("tabs"),
    tabsOf(overview).map(([key, name, count]) =>
      toggle(
        key,
        key === tab,
        () => onTab(key),
        {},
        name,
        count > 0 && html("span", { class: "count" }, `${count}`),
      ),
    ),
  );
}

export function showChoices({ overview }) {
  const option = (value, name = value) => html("option", { value }, name);
  show(
    byId("cell"),
    overview.cells.map((cell) => option(cell.name)),
  );
  if (document.activeElement !== byId("cell")) byId("cell").value = overview.cell;
  byId("cell").hidden = overview.cells.length < 2;
  show(
    byId("device-class"),
    option("", "any"),
    overview.device_classes.map((name) => option(name)),
  );
  byId("class-field").hidden = !overview.device_classes.length;
  byId("height-field").hidden = !overview.height_matters;
}
