// A glucose value with its grade, in words as well as colour. The daemon does the grading.

import { html } from "../common/dom.js";
import { aside } from "./parts.js";
import { t } from "./translate.js";
import { withUnit } from "./words.js";

/** The grades that raise an alert. */
export const ALERTING = ["very_low", "low", "very_high"];

export const gradeNames = () => ({
  very_low: t("Very low"),
  low: t("Low"),
  in_range: t("In range"),
  high: t("High"),
  very_high: t("Very high"),
});

/** The API's grade is null for a value that is in range. */
export const gradeMark = (grade) =>
  html("span", { class: `grade ${grade ?? "in_range"}` }, gradeNames()[grade ?? "in_range"]);

export const graded = (words, grade) => [html("strong", { class: "whole" }, words), " ", gradeMark(grade)];

/** What the meter showed: a number with its unit, HI or LO. */
export const meterValue = ({ glucose_mgdl, beyond }) => beyond ?? withUnit(glucose_mgdl);

/** A value that the site's levels call in range may still be outside the person's own target. */
export const gradeOf = ({ alert, off_target }) =>
  alert ? gradeNames()[alert] : ({ below: t("Below target"), above: t("Above target") }[off_target] ?? t("In range"));

export const gradedReading = (reading) => [
  html("strong", { class: "whole" }, meterValue(reading)),
  " ",
  html("span", { class: `grade ${reading.alert ?? (reading.off_target ? "high" : "in_range")}` }, gradeOf(reading)),
];

function age(days) {
  if (days <= 0) return t("Today");
  return days === 1 ? t("Yesterday") : t("{days} days ago", { days });
}

export const lastReading = (reading) =>
  reading
    ? [
        html("p", {}, gradedReading(reading)),
        aside(age(reading.days_ago), !reading.fasting && [" · ", t("Not fasting")]),
      ]
    : aside(t("No finger prick yet"));
