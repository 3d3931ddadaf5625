// The parts of a person's page that only show: where they stand now, and what has changed.

import { html } from "../common/dom.js";
import { alertFacts } from "./alert-dialog.js";
import { lastReading } from "./grades.js";
import { aside, byOperator, facts, section, table, theirs, tile } from "./parts.js";
import { t } from "./translate.js";
import { glucose, kioskLanguages, medications, spaced, statuses, when, withUnit } from "./words.js";

const EARLIER_IN_TILE = 3;

const byDay = (items) => items.toSorted((a, b) => (a.day ?? "").localeCompare(b.day ?? "")).toReversed();

/** The latest value and its day, then a few before it. The Details section has them all. */
function overTime(name, current, items, shown) {
  const [latest, ...earlier] = byDay(items);
  return tile(
    name,
    html("p", { class: "state" }, current),
    latest?.day && aside(latest.day),
    earlier
      .slice(0, EARLIER_IN_TILE)
      .map((each) => aside(shown(each), " ", html("span", { class: "whole" }, each.day))),
  );
}

const percent = (value) => (value === null ? t("None") : `${value}%`);

export function standing(person) {
  const [low, high] = person.target_mgdl;
  return [
    tile(t("Last finger prick"), lastReading(person.last_reading)),
    tile(t("Target"), html("p", { class: "state" }, t("{low} to {high}", { low: glucose(low), high: withUnit(high) }))),
    overTime(
      t("Medication"),
      medications()[person.medication],
      person.medications,
      (each) => medications()[each.medication],
    ),
    overTime(t("Laboratory HbA1c"), percent(person.hba1c_percent), person.hba1c, (each) => percent(each.percent)),
  ];
}

export function detailFields() {
  const target = (mgdl) => (mgdl === null ? t("The station’s") : withUnit(mgdl));
  return {
    name: [t("Name"), (name) => theirs(name || t("None"))],
    medication: [t("Medication"), (code) => medications()[code]],
    language: [t("Kiosk language"), (code) => kioskLanguages()[code ?? ""] ?? code],
    hba1c_percent: [t("Laboratory HbA1c"), percent],
    target_low_mgdl: [t("Target from"), target],
    target_high_mgdl: [t("Target up to"), target],
    status: [t("Follow-up"), (code) => statuses()[code]],
  };
}

function change({ time, field, old, new: now, operator }) {
  const [label, shown] = detailFields()[field] ?? [spaced(field), String];
  return [when(time), label, shown(old), shown(now), byOperator(operator)];
}

const whole = (label, items, shown) =>
  items.length > EARLIER_IN_TILE + 1 &&
  table(
    label,
    [t("Day"), label],
    byDay(items).map((each) => [each.day, shown(each)]),
  );

export const details = (person, labValues) => [
  facts([
    [t("ID"), theirs(person.id)],
    ...Object.entries(detailFields()).map(([key, [label, shown]]) => [label, shown(person[key])]),
  ]),
  whole(t("Medication"), person.medications, (each) => medications()[each.medication]),
  labValues,
  person.changes.length > 0 &&
    table(t("Corrections"), [t("Corrected"), t("Detail"), t("From"), t("To"), t("By")], person.changes.map(change)),
];

export function closedAlerts(alerts) {
  const rows = alerts
    .filter((each) => each.closed)
    .map((each) => [
      alertFacts(each),
      theirs(each.closed.action),
      [byOperator(each.closed.operator), aside(when(each.closed.time))],
    ]);
  return (
    rows.length > 0 &&
    section(t("Closed alerts"), table(t("Closed alerts"), [t("Alert"), t("What was done"), t("By")], rows))
  );
}
