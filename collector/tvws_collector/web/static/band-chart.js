// The whole band at the pin: what may be transmitted on each channel, over the TV signal there.

import { svg } from "./dom.js";
import { SPACES, signalSpan } from "./palette.js";
import * as words from "./words.js";

const [WIDTH, HEIGHT, LEFT] = [364, 196, 32];
// The top and the bottom of each plot.
const POWER_Y = [20, 88];
const SIGNAL_Y = [122, 178];
const REFUSAL_HEIGHT = 6;
const MIN_LABEL_GAP = 20;

/** From a value to its place in a plot. What is off the scale sits at its end. */
function scale([low, high], [top, bottom]) {
  return (value) =>
    bottom - (bottom - top) * Math.min(Math.max((value - low) / (high - low), 0), 1);
}

const label = (x, y, text, anchor) => svg("text", { x, y, "text-anchor": anchor }, text);

const rule = (y, value, kind) => [
  svg("path", { class: kind, d: `M${LEFT} ${y}H${WIDTH}` }),
  label(LEFT - 4, y + 3, words.number(value, 0), "end"),
];

/** Round ends that leave the weakest grant a bar taller than a refusal's mark. */
function powerRange(answers) {
  const granted = answers.map((each) => each.mpep_dbm).filter((dbm) => dbm != null);
  if (!granted.length) return null;
  const high = 10 * Math.ceil(Math.max(...granted) / 10);
  return [high - 20 * Math.ceil((high - Math.min(...granted) + 15) / 20), high];
}

export function bandChart(answers, { signals, threshold_dbm }, chosen, onChannel) {
  const step = (WIDTH - LEFT) / answers.length;
  const labelEvery = Math.ceil(MIN_LABEL_GAP / step);
  const [top] = POWER_Y;
  const powers = powerRange(answers);
  const powerY = powers && scale(powers, POWER_Y);
  const span = signalSpan(threshold_dbm);
  const signalY = scale(span, SIGNAL_Y);

  function column(answer, i) {
    const { channel, mpep_dbm, space } = answer;
    const dbm = signals.find((each) => each.channel === channel)?.signal_dbm;
    const x = LEFT + i * step;
    const across = { x: x + 0.14 * step, width: 0.72 * step };
    const bar = (kind, y, bottom, fill) =>
      svg("rect", { class: kind, ...across, y, height: bottom - y, fill });
    const signal = dbm == null ? "not known" : words.level(dbm);
    return svg(
      "g",
      { class: channel === chosen ? "column chosen" : "column", onclick: () => onChannel(channel) },
      svg("title", {}, `Channel ${channel}: ${words.grant(answer)}. TV signal: ${signal}`),
      svg("rect", { class: "backdrop", x, width: step, y: top, height: HEIGHT - top }),
      mpep_dbm == null
        ? bar("refusal", POWER_Y[1] - REFUSAL_HEIGHT, POWER_Y[1], SPACES[space].colour)
        : bar("grant", powerY(mpep_dbm), POWER_Y[1], SPACES[space].colour),
      dbm != null &&
        bar(dbm < threshold_dbm ? "weak" : "covered", signalY(dbm), SIGNAL_Y[1] + 1, null),
      i % labelEvery === 0 && label(x + step / 2, HEIGHT - 4, `${channel}`, "middle"),
    );
  }

  const powerTicks = powers ? [powers[0], (powers[0] + powers[1]) / 2, powers[1]] : [];
  return svg(
    "svg",
    {
      class: "band-chart",
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: "img",
      "aria-label": "Permitted power and TV signal on each channel. The table has the grants.",
    },
    powerTicks.map((dbm) => rule(powerY(dbm), dbm, "rule")),
    span.map((dbm) => rule(signalY(dbm), dbm, "rule")),
    answers.map(column),
    rule(signalY(threshold_dbm), threshold_dbm, "threshold"),
    svg(
      "g",
      { class: "titles" },
      label(0, POWER_Y[0] - 9, powers ? "Permitted power, dBm" : "No channel is granted here"),
      label(0, SIGNAL_Y[0] - 9, "TV signal, dBm, and the level that counts as covered"),
    ),
  );
}
