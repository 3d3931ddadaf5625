// Who is overdue or out of range, and a month's summary of the site.

import { ignoreFailure } from "../../common/api.js";
import { fill, html } from "../../common/dom.js";
import { gradeMark, gradeNames } from "../grades.js";
import { aside, button, facts, note, redrawer, row, title } from "../parts.js";
import { peopleTable } from "../people-table.js";
import { onPaper } from "../printout.js";
import { call } from "../session.js";
import { language, t } from "../translate.js";

const PAGE = 25;
const MOST_AT_ONCE = 200;
/** Where the operator was, so that coming back from a person's page goes on from there. */
const place = { list: "overdue", start: 0, scrolled: 0 };

function monthAfter(month, step) {
  const [year, number] = month.split("-").map(Number);
  return new Date(Date.UTC(year, number - 1 + step)).toISOString().slice(0, 7);
}

function shareRow(label, grade, count, all) {
  const share = all ? count / all : 0;
  return [
    label,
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
        [t("On the register"), summary.programme.registered],
        [t("Newly enrolled"), summary.enrolled],
        [t("People seen"), summary.people_seen],
        [t("Last value in target"), summary.in_target],
        [t("Alerts raised"), summary.alerts_raised],
        [t("Alerts still open"), summary.alerts_open],
        [t("Rounds"), summary.rounds],
        [t("Estimates"), summary.estimates],
      ]),
      facts([
        [t("Finger pricks"), summary.readings],
        ...Object.keys(gradeNames()).map((grade) => shareRow(gradeMark(grade), grade, summary.grades[grade], summary.readings)),
      ]),
    ),
    programme(summary.programme, summary.month),
  ];
}

function programme(counts, month) {
  const share = (label, grade, name) => shareRow(label, grade, counts[name], counts.under_care);
  return [
    html("h2", {}, t("The programme, {first} to {last}", { first: counts.since, last: month })),
    html(
      "div",
      { class: "tiles wide" },
      facts([
        [t("Under care"), counts.under_care],
        [t("Enrolled in these three months"), counts.new],
        [t("Lost to follow-up"), counts.lost],
        [t("Died, moved or left"), counts.not_followed],
      ]),
      facts([
        share(t("Controlled"), "in_range", "controlled"),
        share(t("Middle band"), "high", "middle_band"),
        share(t("Worst band"), "very_high", "worst_band"),
        share(t("Seen, not measured"), "plain", "not_measured"),
        share(t("Missed visit"), "plain", "missed_visit"),
      ]),
    ),
    aside(t("Shares are of those under care: enrolled before these months, and seen within a year. The latest finger prick or HbA1c gives the band.")),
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

/** `counted` gets the totals of both lists. */
function peopleList(who, counted) {
  const element = html("div", { class: "stack", tabindex: -1 });
  const nobody =
    who === "overdue" ? t("Nobody is overdue for a finger prick.") : t("Nobody’s last finger prick is outside their target.");
  const get = (start, limit, background) =>
    call("GET", `/follow-up/urgent?${new URLSearchParams({ who, start, limit })}`, { background });
  let asked = 0;

  const redraw = redrawer(element, ({ people, start, totals, not_followed }) => {
    const [last, all] = [start + people.length, totals[who]];
    const turning = (label, to) => button(label, () => turn(to));
    return [
      all > 0 && aside(t("{first} to {last} of {all}, the most urgent first.", { first: start + 1, last, all })),
      all > 0 ? peopleTable(people) : note("info", nobody),
      row(start > 0 && turning(t("Previous"), start - PAGE), last < all && turning(t("Next"), last)),
      onPaper(t("Left out: people who have died, moved or left ({count}).", { count: not_followed })),
    ];
  });

  async function load(background = false) {
    const mine = ++asked;
    const page = await get(place.start, PAGE, background);
    if (mine !== asked) return;
    place.start = page.start;
    counted(page.totals);
    redraw(page);
  }

  async function turn(to) {
    place.start = Math.max(to, 0);
    await load();
    element.focus();
  }

  /** Paper gets the whole list, and not only the page on show. */
  async function printAll() {
    const whole = await get(0, MOST_AT_ONCE);
    for (let start = MOST_AT_ONCE; start < whole.totals[who]; start += MOST_AT_ONCE) {
      const page = await get(start, MOST_AT_ONCE);
      if (page.start === start) whole.people.push(...page.people);
    }
    asked++;
    redraw(whole);
    addEventListener("afterprint", () => load().catch(ignoreFailure), { once: true });
    print();
  }

  return { element, load, printAll };
}

export function followUpView(part) {
  const labels = { overdue: t("Overdue"), out_of_range: t("Out of range"), month: t("Month’s summary") };
  const shown = Object.hasOwn(labels, part) ? part : place.list;
  if (shown !== place.list) Object.assign(place, { list: shown, start: 0, scrolled: 0 });
  const totals = { overdue: html("span"), out_of_range: html("span") };
  const link = ([name, label]) =>
    html(
      "a",
      {
        href: `#follow_up/${name}`,
        class: name === shown ? "button primary" : "button",
        "aria-current": name === shown && "true",
      },
      label,
      totals[name],
    );
  const counted = (counts) => Object.entries(totals).forEach(([name, element]) => fill(element, `(${counts[name]})`));
  const body = shown === "month" ? monthSummary() : peopleList(shown, counted);
  const heading = [t("Follow-up"), html("span", { class: "printed" }, labels[shown])];
  const { scrolled } = place;
  return {
    content: [title(heading, button(t("Print"), body.printAll ?? (() => print()))), row(Object.entries(labels).map(link)), body.element],
    load: body.load,
    arrived: () => scrollTo(0, scrolled),
    leaving: () => body.element.isConnected && place.list === shown && (place.scrolled = scrollY),
  };
}
