// The answer for the chosen place: the chosen channel in full, and then every channel.

import { bandChart } from "./band-chart.js";
import { html } from "./dom.js";
import { swatch } from "./legend.js";
import { witnessNotes } from "./lists.js";
import { distanceM } from "./map.js";
import { BASES, SPACES } from "./palette.js";
import * as words from "./words.js";

const granted = (answer) => answer.mpep_dbm != null;
const why = (answer) =>
  granted(answer) ? words.limit(answer.bound_by) : words.reason(answer.reason);

const space = (answer) =>
  html("span", { class: "space" }, swatch(SPACES[answer.space].colour), SPACES[answer.space].name);

const HERE_M = 50;
const MAX_WITNESSES = 3;
// A square is protected whole, so ground this far past a witness's reach may be its doing.
const WITNESS_SLACK_M = 300;

function away(place, position) {
  const metres = distanceM(place, position);
  return metres < HERE_M ? "at this place" : `${words.distance(metres)} away`;
}

/** A command is written between backticks. */
const withCode = (text) =>
  text.split("`").map((part, i) => (i % 2 ? html("code", {}, part) : part));

function station(name, { place, overview }) {
  const listed = overview.stations.filter((each) => each.name === name);
  const where = listed.length === 1 && [listed[0].lat, listed[0].lon];
  return [html("bdi", {}, name), where && `, channel ${listed[0].channel}, ${away(place, where)}`];
}

function signalFacts({ overview, channel }) {
  const here = overview.signals.find((each) => each.channel === channel) ?? {};
  const { signal_dbm: signal, predicted_dbm: predicted } = here;
  return [
    signal != null && ["TV signal here", words.level(signal)],
    predicted != null && predicted !== signal && ["By the register", words.level(predicted)],
  ];
}

/** For the operator: the devices whose loud readings protect the answer's receiver. */
function witnesses(answer, { place, overview }) {
  if ((answer.reason ?? answer.bound_by) !== "loud_witness" || !overview.operator) return null;
  const beyondM = (each) =>
    Math.max(distanceM(answer.receiver ?? place, [each.lat, each.lon]) - each.reach_m, 0);
  const nearestFirst = overview.operator.witnesses
    .filter((each) => Math.abs(each.channel - answer.channel) <= overview.channel_reach)
    .sort((a, b) => beyondM(a) - beyondM(b));
  return nearestFirst
    .filter((each) => beyondM(each) <= beyondM(nearestFirst[0]) + WITNESS_SLACK_M)
    .filter((each, i, all) => all.findIndex(({ device }) => device === each.device) === i)
    .slice(0, MAX_WITNESSES)
    .map((each) =>
      html(
        "p",
        { class: "alert" },
        html("b", {}, html("bdi", {}, each.device), `, channel ${each.channel}. `),
        witnessNotes(each, overview.time_s).join(" "),
        html("code", { class: "command" }, each.command),
      ),
    );
}

function facts(answer, state) {
  const { place } = state;
  const height = state.answer.counted_height_m;
  return [
    granted(answer) && ["Limited by", why(answer)],
    answer.station && ["Station", station(answer.station, state)],
    answer.basis && ["Rests on", BASES[answer.basis]?.name ?? answer.basis],
    answer.receiver && ["Worst-case receiver", words.capitalised(away(place, answer.receiver))],
    ...signalFacts(state),
    height && ["Antenna counts as", `${words.distance(height)}, above average terrain`],
    granted(answer) && ["Holds for", words.duration(answer.valid_for_s)],
  ];
}

/** Why there is no grant and what would change that, or what would raise a reduced one. */
function advice(answer, { explanations, answer: whole }) {
  const reason = whole?.reason ?? answer?.reason;
  const text = reason ? explanations.refusals[reason] : explanations.limits[answer?.bound_by];
  if (reason && !text) return html("p", {}, words.reason(reason));
  if (!text || answer?.space === "white") return null;
  return [
    reason && html("p", {}, text.why),
    html(
      "p",
      { class: "cure" },
      html("b", {}, reason ? "What would change it: " : "For more: "),
      withCode(text.cure),
    ),
  ];
}

/** `state.answer` is for all channels; it is null while the question is under way. */
function verdict(answer, state) {
  const rows = [...(answer ? facts(answer, state) : []), ["Place", words.position(state.place)]];
  return html(
    "div",
    { class: "verdict" },
    html(
      "header",
      {},
      html("strong", {}, state.answer ? words.grant(answer) : "…"),
      answer && space(answer),
    ),
    advice(answer, state),
    answer?.one_device && html("p", { class: "alert" }, state.explanations.one_device),
    answer && witnesses(answer, state),
    html(
      "dl",
      {},
      rows
        .filter(Boolean)
        .map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
    ),
  );
}

function table(answers, channel, onChannel) {
  const head = html(
    "tr",
    {},
    html("th", {}, "Ch."),
    html("th", {}, "Space"),
    html("th", { class: "number" }, "MPEP"),
    html("th", {}, "Limit or reason"),
  );
  const rows = answers.map((answer) =>
    html(
      "tr",
      {
        class: answer.channel === channel ? "chosen" : null,
        onclick: () => onChannel(answer.channel),
      },
      html("td", {}, `${answer.channel}`),
      html("td", {}, space(answer)),
      html("td", { class: "number" }, granted(answer) ? words.power(answer.mpep_dbm) : "none"),
      html("td", { class: "quiet" }, why(answer), answer.station && ` (${answer.station})`),
    ),
  );
  return html("table", { class: "answers" }, html("thead", {}, head), html("tbody", {}, rows));
}

export function placeVerdict(state) {
  const { place, answer, channel } = state;
  if (!place)
    return html(
      "p",
      { class: "verdict quiet" },
      "Pick a place on the map to see what may be transmitted there.",
    );
  const onThis = answer?.channels.find((each) => each.channel === channel);
  return verdict(onThis, state);
}

/** In the table, channels that are granted come first. */
export function wholeBand({ answer, overview, channel }, onChannel) {
  if (!answer?.channels.length) return html("p", { class: "empty" }, "Pick a place in a cell.");
  const grantedFirst = answer.channels.toSorted((a, b) => granted(b) - granted(a));
  return [
    bandChart(answer.channels, overview, channel, onChannel),
    table(grantedFirst, channel, onChannel),
  ];
}
