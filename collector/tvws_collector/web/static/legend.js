// The legend.

import { html, show, svg } from "./dom.js";
import { LAYERS, SPACES } from "./palette.js";
import { SYMBOLS, symbol } from "./symbols.js";
import * as words from "./words.js";

const OUTLINES = { cell: "Edge of the cell", zone: "Protected zone" };

export const swatch = (colour) => html("span", { class: "swatch", style: { background: colour } });

function ramp(layer, range) {
  if (!range) return html("p", { class: "quiet" }, "Nothing to show on this channel.");
  const ticks = [range[0], (range[0] + range[1]) / 2, range[1]];
  return html(
    "div",
    {},
    html("div", { class: "ramp", style: { background: `linear-gradient(90deg, ${layer.ramp})` } }),
    html(
      "div",
      { class: "ticks" },
      ticks.map((tick) => html("span", {}, words.number(tick, 2))),
    ),
  );
}

function classes(picture) {
  const { black, unknown } = SPACES;
  const spaces = picture.layer === LAYERS.space ? Object.values(SPACES) : [black, unknown];
  return html(
    "ul",
    {},
    spaces.map((space) => html("li", {}, swatch(space.colour), `${space.name}: ${space.meaning}`)),
    picture.surroundings.length > 0 &&
      html("li", {}, swatch("#c9d6e6"), "Protected, outside the cell"),
  );
}

function symbols(kinds) {
  const line = (kind) =>
    svg(
      "svg",
      { class: "symbol", viewBox: "0 0 18 18" },
      svg("path", { class: `outline ${kind}`, d: "M2 9H16" }),
    );
  return html(
    "ul",
    { class: "symbols" },
    Object.entries(OUTLINES).map(
      ([kind, name]) => kinds.has(kind) && html("li", {}, line(kind), name),
    ),
    Object.entries(SYMBOLS).map(
      ([kind, { name }]) => kinds.has(kind) && name && html("li", {}, symbol(kind), name),
    ),
  );
}

export function showLegend(element, picture, kinds, thresholdDbm) {
  const { layer, range } = picture;
  show(
    element,
    html("h3", {}, layer.unit ? `${layer.title}, ${layer.unit}` : layer.title),
    layer.ramp && ramp(layer, range),
    layer === LAYERS.signal && html("p", {}, `Covered from ${words.number(thresholdDbm)} dBm`),
    [LAYERS.space, LAYERS.mpep].includes(layer) && classes(picture),
    symbols(kinds),
  );
}
