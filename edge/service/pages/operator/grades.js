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

export const gradedReading = (reading) => graded(meterValue(reading), reading.alert);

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
