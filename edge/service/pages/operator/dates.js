// Fields for a day and for a time. The browser's own would take their order from its language, and not from the pages.

import { input, refuse } from "./forms.js";
import { t } from "./translate.js";

const DAY = { widths: [4, 2, 2], between: "-", asTime: (day) => `${day}T00:00` };
const TIME = { widths: [2, 2], between: ":", asTime: (time) => `2000-01-01T${time}` };

/** Puts the separators in. One that is typed early, as in 9:30, ends its part. */
function spelled(typed, { widths, between }) {
  const groups = typed.normalize("NFKC").split(/\D+/);
  const short = (group, index) => index < groups.length - 1 && group.length === 1 && widths[index] === 2;
  const digits = [...groups.map((group, index) => (short(group, index) ? `0${group}` : group)).join("")];
  return widths
    .map((width) => digits.splice(0, width).join(""))
    .filter(Boolean)
    .join(between);
}

function exists(value, { asTime }) {
  const time = new Date(`${asTime(value)}Z`);
  return !Number.isNaN(time.getTime()) && time.toISOString().slice(0, 16) === asTime(value);
}

function maskedInput(name, kind, placeholder, attributes) {
  const element = input(name, { inputmode: "numeric", placeholder, dir: "ltr", "data-masked": true, ...attributes });
  const check = () => {
    const wrong = element.value && !exists(element.value, kind);
    element.setCustomValidity(wrong ? t("Write it as {form}, or clear it.", { form: placeholder }) : "");
  };
  element.addEventListener("input", () => {
    const value = spelled(element.value, kind);
    if (value !== element.value) element.value = value;
    check();
  });
  return element;
}

export const dayInput = (name, attributes = {}) => maskedInput(name, DAY, t("YYYY-MM-DD"), attributes);

export const timeInput = (name, attributes = {}) => maskedInput(name, TIME, t("HH:MM"), attributes);

/** A form's `day` and `at` as the API's one time. Undefined if both are empty. */
export function timeOf({ day, at }) {
  if (at && !day) throw refuse(t("A time needs its day; give the day too."), "day");
  return day ? [day, at].filter(Boolean).join("T") : undefined;
}
