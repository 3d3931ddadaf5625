// Rounds as a table: everyone's, or one person's.

import { html } from "../common/dom.js";
import { graded, gradedReading } from "./grades.js";
import { aside, button, mark, table } from "./parts.js";
import { personLink } from "./people-table.js";
import { readingOf } from "./prick-outcome.js";
import { askBesideRound } from "./prick.js";
import { formerly } from "./reading-table.js";
import { showDetails } from "./round-details.js";
import { t } from "./translate.js";
import { namedInText, personOf } from "./whose.js";
import { glucose, reason, when, withUnit } from "./words.js";

/** For a pager that goes back in time. `idOf` gives what the API takes as `before`. */
export const paging = (idOf = (last) => last.round) => ({
  query: (last) => (last ? { before: idOf(last) } : {}),
  labels: [t("Newer"), t("Older")],
});

const time = (entry) => [
  html("span", { class: "whole" }, entry.time.slice(0, 10)),
  aside(entry.time.slice(11, 16), " ", !entry.time_certain && mark(t("Uncertain"))),
];

function outcome({ status, glucose_mgdl, estimate_alert, range_mgdl, demo, unvalidated, reason: code, why, pretest }) {
  const marks = [demo && [" ", mark(t("Demo"), "demo")], unvalidated && [" ", mark(t("Unvalidated"))]];
  if (status === "calibrated" || (code === "pretest" && pretest)) return [t("Calibration"), marks];
  if (code === "check") return [reason(code), marks, aside(t("A check: the number shows afterwards"))];
  if (status === "withheld") return [t("No estimate"), marks, aside(reason(why ?? code))];
  const [low, high] = (range_mgdl ?? []).map(glucose);
  return [
    graded(withUnit(glucose_mgdl), estimate_alert),
    marks,
    aside(range_mgdl ? t("Likely {low} to {high}", { low, high }) : t("Range not known")),
  ];
}

const bearing = ({ fasting, pretest, agreed, unlike_pulse }) =>
  [
    !fasting && t("Not fasting"),
    unlike_pulse && t("Unusual pulse: not learned from"),
    pretest && (pretest.status === "calibrated" ? t("Pretest passed") : mark(t("Pretest failed"))),
    agreed !== null && (agreed ? t("Estimate agreed") : mark(t("Estimate missed"))),
  ].filter(Boolean);

function prick(entry) {
  const reading = readingOf(entry);
  const absent = entry.pricks.length ? t("Withdrawn") : entry.check_asked ? mark(t("Check asked for")) : t("None");
  return [
    reading ? gradedReading(reading) : absent,
    entry.second && [" ", gradedReading(entry.second)],
    formerly(entry.pricks.slice(0, -1)),
    reading && bearing(entry).map((words) => aside(words)),
  ];
}

function tools(entry, whose, newest) {
  const about = `${namedInText(whose())}, ${when(entry.time)}`;
  const tool = (key, label, act, kind) =>
    button(label, act, { class: kind, "aria-label": `${label}: ${about}`, "data-key": `${key} ${entry.round}` });
  const missing = !readingOf(entry);
  const wanted = missing && (entry.check_asked || (entry.usable && entry.status === "withheld"));
  return html(
    "div",
    { class: "tools" },
    tool(
      "prick",
      missing ? t("Enter prick") : t("Correct"),
      () => askBesideRound(whose(), entry, newest),
      wanted && "primary",
    ),
    tool("details", t("Details"), () => showDetails(whose(), entry)),
  );
}

/** `first` is whether this is the newest page. `owner()` gives the person, when all the rounds are one person's. */
export function roundTable(entries, first, owner = null) {
  const headings = [
    t("Time"),
    !owner && t("Person"),
    t("Estimate"),
    t("Finger prick"),
    html("span", { class: "unseen" }, t("Actions")),
  ];
  const rows = entries.map((entry, index) =>
    [
      time(entry),
      !owner && personLink(personOf(entry), `person ${entry.round}`),
      [outcome(entry), entry.unusual_pulse_bpm && mark(t("Pulse {beats}: see them", { beats: entry.unusual_pulse_bpm }))],
      prick(entry),
      tools(entry, owner ?? (() => personOf(entry)), first && !index),
    ].filter(Boolean),
  );
  return table(t("Rounds"), headings.filter(Boolean), rows);
}
