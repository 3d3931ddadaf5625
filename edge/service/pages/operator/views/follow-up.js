// Who is overdue or out of range, and a month's summary of the site.

import { html } from "../../common/dom.js";
import { gradeMark, gradeNames } from "../grades.js";
import { button, facts, redrawer, title } from "../parts.js";
import { peoplePager } from "../people-table.js";
import { call } from "../session.js";
import { language, t } from "../translate.js";

function monthAfter(month, step) {
  const [year, number] = month.split("-").map(Number);
  return new Date(Date.UTC(year, number - 1 + step)).toISOString().slice(0, 7);
}

function gradeRow(grade, count, all) {
  const share = all ? count / all : 0;
  return [
    gradeMark(grade),
    html(
      "span",
      { class: `share ${grade}` },
      html("progress", { value: share, "aria-hidden": "true" }),
      `${count} (${Math.round(100 * share)}%)`,
    ),
  ];
}

function figures(summary, turn) {
  const month = new Date(`${summary.month}-01`).toLocaleDateString(language, {
    month: "long",
    year: "numeric",
    timeZone: "UTC",
  });
  const step = (label, by) => button(label, () => turn(monthAfter(summary.month, by)), { "data-key": `month ${by}` });
  return [
    html("div", { class: "title" }, html("h2", {}, month), step(t("Previous"), -1), step(t("Next"), 1)),
    html(
      "div",
      { class: "tiles wide" },
      facts([
        [t("Enrolled"), summary.enrolled],
        [t("People seen"), summary.people_seen],
        [t("Last value in target"), summary.in_target],
        [t("Alerts raised"), summary.alerts_raised],
        [t("Alerts still open"), summary.alerts_open],
        [t("Rounds"), summary.rounds],
        [t("Estimates"), summary.estimates],
      ]),
      facts([
        [t("Finger pricks"), summary.readings],
        ...Object.keys(gradeNames()).map((grade) => gradeRow(grade, summary.grades[grade], summary.readings)),
      ]),
    ),
  ];
}

function monthSummary() {
  const element = html("div", { class: "stack" });
  let month = null;
  const redraw = redrawer(element, (summary) => figures(summary, turn));

  /** Counting a month is too much to do every few seconds. */
  async function load(background = false) {
    if (background && element.firstChild) return;
    const asked = month;
    const summary = await call("GET", asked ? `/summary?month=${asked}` : "/summary", { background });
    if (asked === month) redraw(summary);
  }

  function turn(to) {
    month = to;
    return load();
  }

  return { element, load };
}

export function followUpView(part) {
  const labels = { overdue: t("Overdue"), out_of_range: t("Out of range"), month: t("Month’s summary") };
  const shown = Object.hasOwn(labels, part) ? part : "overdue";
  const link = ([name, label]) =>
    html(
      "a",
      {
        href: `#follow_up/${name}`,
        class: name === shown ? "button primary" : "button",
        "aria-current": name === shown && "true",
      },
      label,
    );
  const nobody =
    shown === "overdue"
      ? t("Nobody is overdue for a finger prick.")
      : t("Nobody’s last finger prick is outside their target.");
  const body = shown === "month" ? monthSummary() : peoplePager("/follow-up", () => ({ who: shown }), nobody);
  return { content: [title(t("Follow-up"), Object.entries(labels).map(link)), body.element], load: body.load };
}
