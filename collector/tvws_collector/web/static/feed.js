// Fetches what the viewer's choices call for.

import { request } from "./api.js";
import { distanceM } from "./map.js";
import { LAYERS } from "./palette.js";

const MAX_CELLS_DRAWN = 9;

const stated = (values) => Object.fromEntries(Object.entries(values).filter(([, v]) => v != null));
const get = (path, values) => request(`${path}?${new URLSearchParams(stated(values))}`);

/** The channel with a map on which the most is granted. */
function bestChannel(channels) {
  const worth = (each) => (each.map ? each.granted_share : -1);
  return channels.toSorted((a, b) => worth(b) - worth(a))[0]?.number;
}

export class Feed {
  // By cell: the layer last received, so that the collector need not send it again.
  held = new Map();

  /** Choices that the collector cannot serve, such as a channel it lacks, fall back to defaults. */
  async fetch(choices, middle) {
    const [lat, lon] = choices.place ?? [];
    const overview = await get("map/overview", { cell: choices.cell, lat, lon, ...choices.radio });
    this.explanations ??= await request("map/explanations");
    const listed = overview.channels.some((each) => each.number === choices.channel);
    const channel = listed ? choices.channel : bestChannel(overview.channels);
    const allowed =
      Object.hasOwn(LAYERS, choices.layer) && (overview.operator || !LAYERS[choices.layer].private);
    const layer = allowed ? choices.layer : "space";
    const cells = cellsToDraw(overview, choices.cell === overview.cell ? middle : null);
    const [answer, ...layers] = await Promise.all([
      choices.place && ask(choices.place, choices.radio),
      ...cells.map((cell) => this.layer({ cell: cell.name, channel, layer, ...choices.radio })),
    ]);
    this.held = new Map(layers.map((each) => [each.cell, each]));
    return { overview, channel, layer, layers, answer, explanations: this.explanations };
  }

  async layer(values) {
    const held = this.held.get(values.cell);
    const { digest, changed } = await get("map/layer", { ...values, digest: held?.digest });
    return changed ? { ...changed, digest } : held;
  }
}

const ask = ([lat, lon], radio) => request("v1/query", { id: "map", lat, lon, ...stated(radio) });

/** The cells nearest to the middle of the view, with the chosen one last and so on top. */
function cellsToDraw(overview, middle) {
  const chosen = overview.cells.find((cell) => cell.name === overview.cell);
  if (!chosen) return [];
  const awayM = (cell) => distanceM(middle ?? [chosen.lat, chosen.lon], [cell.lat, cell.lon]);
  const others = overview.cells
    .filter((cell) => cell !== chosen)
    .sort((a, b) => awayM(a) - awayM(b));
  return [...others.slice(0, MAX_CELLS_DRAWN - 1).reverse(), chosen];
}
