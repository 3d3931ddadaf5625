// Why a round ended as it did: its screens, its recordings, and every finger prick typed in for it.

import { html } from "../common/dom.js";
import { dialog } from "./forms.js";
import { aside, button, facts, mark, row, table, theirs } from "./parts.js";
import { methodName, spaced, when, withUnit } from "./words.js";

const OF_GLUCOSE = ["plausible", "history"];
const NONE = "–";

function figure(name, value) {
  if (value === null) return NONE;
  return OF_GLUCOSE.includes(name) ? withUnit(value) : String(Number(value.toPrecision(3)));
}

const screen = ({ name, replicate, value, limit, passed }) => [
  spaced(name),
  replicate ?? NONE,
  figure(name, value),
  figure(name, limit),
  passed ? "Passed" : mark("Failed"),
];

const recording = ({ heart_rate_bpm, samples, lost, quality_reasons }, index) => [
  index + 1,
  heart_rate_bpm === null ? NONE : `${Math.round(heart_rate_bpm)} a minute`,
  `${lost} of ${samples}`,
  quality_reasons.map(spaced).join(", ") || "None",
];

const prick = ({ time, glucose_mgdl, fasting, operator }) => [
  when(time),
  glucose_mgdl === null ? "Withdrawn" : `${withUnit(glucose_mgdl)}${fasting ? "" : ", not fasting"}`,
  theirs(operator),
];

const part = (label, headings, rows) => rows.length > 0 && [html("h3", {}, label), table(label, headings, rows)];

export function showDetails(entry) {
  dialog([theirs(entry.name || entry.person), `, round of ${when(entry.time)}`], (close) => [
    html(
      "div",
      { class: "stack" },
      entry.advice && html("p", {}, entry.advice),
      facts([
        entry.method && ["Method", methodName(entry.method)],
        entry.bundle_sha256 && ["Bundle", html("code", {}, entry.bundle_sha256.slice(0, 12))],
        ["Round", html("code", {}, entry.round)],
      ]),
      part("Finger pricks", ["Typed in", "Value", "By"], entry.pricks.map(prick)),
      part("Screens", ["Screen", "Minute", "Value", "Limit", "Outcome"], entry.screens.map(screen)),
      aside("A screen’s value is for tracing a fault. It is not a result to pass on."),
      part("Recordings", ["Minute", "Heart rate", "Samples lost", "Faults"], entry.replicates.map(recording)),
    ),
    row(button("Close", close)),
  ]);
}
