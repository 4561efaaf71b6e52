// The answer for the chosen place: the chosen channel in full, and then every channel.

import { html } from "./dom.js";
import { swatch } from "./legend.js";
import { distanceM } from "./map.js";
import { SPACES } from "./palette.js";
import * as words from "./words.js";

const granted = (answer) => answer.mpep_dbm != null;
const why = (answer) =>
  granted(answer) ? words.limit(answer.bound_by) : words.reason(answer.reason);

const space = (answer) =>
  html("span", { class: "space" }, swatch(SPACES[answer.space].colour), SPACES[answer.space].name);

// For these reasons the place itself is protected.
const HERE = ["covered", "possibly_covered", "too_far_from_readings", "sensors_cannot_clear"];

const receiver = (place, answer) =>
  HERE.includes(answer.reason)
    ? "At this place"
    : `${words.distance(distanceM(place, answer.receiver))} away`;

/** `whole` is the answer for all channels; it is null while the question is under way. */
function verdict(place, answer, whole) {
  const facts = [
    whole?.reason && ["Reason", words.reason(whole.reason)],
    answer && [granted(answer) ? "Limited by" : "Reason", why(answer)],
    answer?.receiver && ["Worst-case receiver", receiver(place, answer)],
    answer && granted(answer) && ["Holds for", words.duration(answer.valid_for_s)],
    ["Place", words.position(place)],
  ];
  return html(
    "div",
    { class: "verdict" },
    html(
      "header",
      {},
      html("strong", {}, whole ? words.grant(answer) : "…"),
      answer && space(answer),
    ),
    html(
      "dl",
      {},
      facts.filter(Boolean).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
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
      html("td", { class: "quiet" }, why(answer)),
    ),
  );
  return html("table", { class: "answers" }, html("thead", {}, head), html("tbody", {}, rows));
}

export function placeVerdict({ place, answer, channel }) {
  if (!place)
    return html(
      "p",
      { class: "verdict quiet" },
      "Pick a place on the map to see what may be transmitted there.",
    );
  const onThis = answer?.channels.find((each) => each.channel === channel);
  return verdict(place, onThis, answer);
}

/** Channels that are granted come first. */
export function channelTable({ answer, channel }, onChannel) {
  if (!answer?.channels.length) return html("p", { class: "empty" }, "Pick a place in a cell.");
  return table(
    answer.channels.toSorted((a, b) => granted(b) - granted(a)),
    channel,
    onChannel,
  );
}
