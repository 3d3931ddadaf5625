// Rounds as a table: everyone's, or one person's.

import { html } from "../common/dom.js";
import { aside, button, mark, table, theirs } from "./parts.js";
import { askForPrick } from "./prick.js";
import { showDetails } from "./round-details.js";
import { glucose, reason, when, withUnit } from "./words.js";

export const paging = { query: (last) => (last ? { before: last.round } : {}), labels: ["Newer", "Older"] };

const time = (entry) => [
  html("span", { class: "whole" }, entry.time.slice(0, 10)),
  aside(entry.time.slice(11, 16), " ", !entry.time_certain && mark("Uncertain")),
];

const whose = ({ person, name, person_uuid, round }) => [
  html("a", { href: `#people/${person_uuid}`, "data-key": `person ${round}` }, theirs(name || person)),
  name && aside(theirs(person)),
];

function outcome({ status, glucose_mgdl, range_mgdl, demo, unvalidated, reason: code, pretest }) {
  const marks = [demo && [" ", mark("Demo", "demo")], unvalidated && [" ", mark("Unvalidated")]];
  if (status === "calibrated" || (code === "pretest" && pretest)) return ["Calibration", marks];
  if (status === "withheld") return ["No estimate", marks, aside(reason(code))];
  const range = range_mgdl ? `Likely ${range_mgdl.map(glucose).join(" to ")}` : "Range not known";
  return [html("strong", {}, withUnit(glucose_mgdl)), marks, aside(range)];
}

function bearing({ reference_mgdl, fasting, pretest, agreed, unlike_pulse }) {
  if (reference_mgdl === null) return [];
  return [
    !fasting && "Not fasting",
    unlike_pulse && "Unusual pulse: not learned from",
    pretest && (pretest.status === "calibrated" ? "Pretest passed" : mark("Pretest failed")),
    agreed !== null && (agreed ? "Estimate agreed" : mark("Estimate missed")),
  ].filter(Boolean);
}

function prick(entry) {
  const old = entry.pricks.slice(0, -1).filter((each) => each.glucose_mgdl !== null);
  const absent = entry.pricks.length ? "Withdrawn" : entry.check_asked ? mark("Check asked for") : "None";
  return [
    entry.reference_mgdl === null ? absent : html("strong", {}, withUnit(entry.reference_mgdl)),
    old.length > 0 &&
      aside(
        "Was",
        old.map((each) => [" ", html("del", {}, glucose(each.glucose_mgdl))]),
      ),
    bearing(entry).map((words) => aside(words)),
  ];
}

function tools(entry, newest, changed) {
  const about = `${entry.name || entry.person}, ${when(entry.time)}`;
  const tool = (key, label, act, kind) =>
    button(label, act, { class: kind, "aria-label": `${label}: ${about}`, "data-key": `${key} ${entry.round}` });
  const missing = entry.reference_mgdl === null;
  const wanted = missing && entry.usable && (entry.status === "withheld" || entry.check_asked);
  return html(
    "div",
    { class: "tools" },
    tool("prick", missing ? "Enter prick" : "Correct", () => askForPrick(entry, newest, changed), wanted && "primary"),
    tool("details", "Details", () => showDetails(entry)),
  );
}

/** `first` is whether this is the newest page. `changed` is called after a finger prick has changed. */
export function roundTable(entries, { first, changed, everyone }) {
  const headings = [
    "Time",
    everyone && "Person",
    "Estimate",
    "Finger prick",
    html("span", { class: "unseen" }, "Actions"),
  ];
  const rows = entries.map((entry, index) =>
    [
      time(entry),
      everyone && whose(entry),
      outcome(entry),
      prick(entry),
      tools(entry, first && !index, changed),
    ].filter(Boolean),
  );
  return table("Rounds", headings.filter(Boolean), rows);
}
