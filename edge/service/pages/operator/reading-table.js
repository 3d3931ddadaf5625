// One person's finger pricks as a table, with a round or without.

import { html } from "../common/dom.js";
import { gradedReading, meterValue } from "./grades.js";
import { aside, button, mark, table } from "./parts.js";
import { correctReading } from "./prick.js";
import { parts, t } from "./translate.js";
import { when } from "./words.js";

/** The values that were typed in before a correction, struck through. */
export function formerly(values) {
  const struck = values
    .filter((each) => (each.glucose_mgdl || each.beyond) && !each.moved)
    .map((each) => [html("del", {}, meterValue(each)), " "]);
  return struck.length > 0 && aside(parts("Was {values}", { values: struck }));
}

function cells(reading, person) {
  const notes = [
    reading.fasting ? t("Fasting") : t("Not fasting"),
    reading.round && t("With a round"),
    reading.second_of && t("Second of its round"),
    reading.meter,
    reading.imported && t("Imported"),
    reading.earlier.some((each) => each.moved) && t("Moved here"),
  ];
  const attributes = { "aria-label": `${t("Correct")}: ${when(reading.time)}`, "data-key": `correct ${reading.id}` };
  return [
    [html("span", { class: "whole" }, when(reading.time)), " ", !reading.time_certain && mark(t("Uncertain"))],
    [reading.withdrawn ? t("Withdrawn") : gradedReading(reading), formerly(reading.earlier)],
    notes.filter(Boolean).join(" · "),
    html(
      "div",
      { class: "tools" },
      !reading.withdrawn && button(t("Correct"), () => correctReading(person, reading), attributes),
    ),
  ];
}

export const readingTable = (readings, person) =>
  table(
    t("Finger pricks"),
    [t("Time"), t("Value"), t("Notes"), html("span", { class: "unseen" }, t("Actions"))],
    readings.map((each) => cells(each, person)),
  );
