// Why a round ended as it did: its screens, its recordings, and every finger prick typed in for it.

import { html } from "../common/dom.js";
import { meterValue } from "./grades.js";
import { aside, button, byOperator, facts, mark, row, table } from "./parts.js";
import { t } from "./translate.js";
import { dialogAbout } from "./whose.js";
import { methodName, reason, spaced, when, withUnit } from "./words.js";

const OF_GLUCOSE = ["plausible", "history"];
const NONE = "–";

/** A withheld round shows no glucose, since a screen's value would be taken for its estimate. */
function figure(name, value, withheld) {
  if (value === null || (withheld && OF_GLUCOSE.includes(name))) return NONE;
  return OF_GLUCOSE.includes(name) ? withUnit(value) : String(Number(value.toPrecision(3)));
}

const screen = ({ name, replicate, value, limit, passed }, withheld) => [
  spaced(name),
  replicate ?? NONE,
  figure(name, value, withheld),
  figure(name, limit),
  passed ? t("Passed") : mark(t("Failed")),
];

const recording = ({ heart_rate_bpm, samples, lost, quality_reasons }, index) => [
  index + 1,
  heart_rate_bpm === null ? NONE : t("{beats} a minute", { beats: Math.round(heart_rate_bpm) }),
  t("{lost} of {samples}", { lost, samples }),
  quality_reasons.map(spaced).join(", ") || t("None"),
];

const prick = ({ time, glucose_mgdl, beyond, fasting, operator }) => [
  when(time),
  glucose_mgdl || beyond ? [meterValue({ glucose_mgdl, beyond }), !fasting && aside(t("Not fasting"))] : t("Withdrawn"),
  byOperator(operator),
];

const part = (label, headings, rows) => rows.length > 0 && [html("h3", {}, label), table(label, headings, rows)];

export function showDetails(person, entry) {
  // With no model for them, a good round has a reason. That is no screen which its pulse has failed.
  const isReason = ({ name, value, limit, replicate }) => name === entry.reason && value === null && limit === null && !replicate;
  const screens = entry.screens.filter((each) => !isReason(each)).map((each) => screen(each, !entry.glucose_mgdl));
  dialogAbout(person, t("Round of {time}", { time: when(entry.time) }), (close) => [
    html(
      "div",
      { class: "stack" },
      entry.reason === "check"
        ? html("p", {}, t("This round is a check. Its number shows once its finger prick is entered."))
        : entry.advice && html("p", {}, entry.advice),
      facts([
        entry.glucose_mgdl && [t("Estimate"), withUnit(entry.glucose_mgdl)],
        entry.reason && [t("No estimate"), reason(entry.why ?? entry.reason)],
        [t("Recording"), entry.usable ? t("A clear pulse") : t("Pulse not clear")],
        entry.method && [t("Method"), methodName(entry.method)],
        entry.bundle_sha256 && [t("Bundle"), html("code", {}, entry.bundle_sha256.slice(0, 12))],
        [t("Round"), html("code", {}, entry.round)],
      ]),
      part(t("Finger pricks"), [t("Typed in"), t("Value"), t("By")], entry.pricks.map(prick)),
      part(t("Screens"), [t("Screen"), t("Minute"), t("Value"), t("Limit"), t("Outcome")], screens),
      screens.length > 0 && aside(t("A screen’s value is for tracing a fault. It is not a result to pass on.")),
      part(
        t("Recordings"),
        [t("Minute"), t("Heart rate"), t("Samples lost"), t("Faults")],
        entry.replicates.map(recording),
      ),
    ),
    row(button(t("Close"), close)),
  ]);
}
