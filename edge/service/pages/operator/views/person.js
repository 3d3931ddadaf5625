// One person's page. On paper it is one sheet: where they stand, the chart, and the latest finger pricks.

import { fill, html } from "../../common/dom.js";
import { chart } from "../chart.js";
import { consentOf } from "../consent.js";
import { courseOf } from "../course.js";
import { exportButtons } from "../downloads.js";
import { merge, mergedRecords } from "../merge.js";
import { pager } from "../pager.js";
import { aside, button, mark, redrawer, row, section, theirs, title } from "../parts.js";
import { addHba1c, changeStatus, edit, erase, hba1cTable, replaceCard, startVisit } from "../person-actions.js";
import { closedAlerts, details, standing } from "../person-record.js";
import { askForPrick } from "../prick.js";
import { onPaper } from "../printout.js";
import { readingTable } from "../reading-table.js";
import { paging, roundTable } from "../round-table.js";
import { call } from "../session.js";
import { steps } from "../steps.js";
import { t } from "../translate.js";
import { statuses } from "../words.js";

const READINGS_AT_ONCE = 200;
const stack = () => html("div", { class: "stack" });

/** In the background, older pages are fetched again only when the newest has changed. */
async function allReadings(uuid, known, background) {
  const path = `/people/${uuid}/readings?limit=${READINGS_AT_ONCE}`;
  let page = await call("GET", path, { background });
  if (background && JSON.stringify(page) === JSON.stringify(known.slice(0, READINGS_AT_ONCE))) return known;
  const readings = [...page];
  while (page.length === READINGS_AT_ONCE) {
    page = await call("GET", `${path}&before=${page.at(-1).id}`, { background });
    readings.push(...page);
  }
  return readings;
}

export function personView(uuid) {
  let person;
  let pricksShown = 0;
  const leftOut = onPaper();
  let [readings, rounds] = [[], []];
  const [heading, tiles] = [html("span", {}, t("Person")), html("div", { class: "tiles" })];
  const [plot, course, alerts, about, consent] = [stack(), stack(), stack(), stack(), stack()];
  const tools = row(
    button(t("Enter prick"), () => askForPrick(person), { class: "primary" }),
    button(t("Start a visit"), () => startVisit(person)),
    button(t("Add HbA1c"), () => addHba1c(person)),
    button(t("Edit"), () => edit(person)),
    button(t("Print"), () => print()),
  );
  const pricks = pager({
    ...paging((last) => last.id),
    path: `/people/${uuid}/readings`,
    size: 10,
    draw(page) {
      pricksShown = page.length;
      return page.length ? readingTable(page, person) : aside(t("No finger prick yet"));
    },
  });
  const history = pager({
    ...paging(),
    path: `/people/${uuid}/rounds`,
    size: 30,
    draw(entries, first) {
      rounds = entries;
      drawPlot();
      return entries.length ? roundTable(entries, first, () => person) : aside(t("No rounds yet."));
    },
  });
  const downloads = exportButtons(() => ({ person: person.id }));
  const body = html(
    "div",
    { class: "stack" },
    tiles,
    plot,
    section(t("Finger pricks"), pricks.element),
    leftOut,
    html(
      "div",
      { class: "stack unprinted" },
      steps(),
      alerts,
      consent,
      section(t("Estimates"), course),
      section(t("Rounds"), history.element),
      section(
        t("Details"),
        about,
        row(
          button(t("New card"), () => replaceCard(person)),
          button(t("Died, moved or left"), () => changeStatus(person)),
          button(t("Merge"), () => merge(person)),
          button(t("Erase"), () => erase(person), { class: "danger" }),
        ),
      ),
      downloads.length > 0 && section(t("Download their records"), row(downloads)),
    ),
  );
  const redrawPlot = redrawer(plot, chart);
  const drawPlot = () => redrawPlot({ readings, rounds, target: person.target_mgdl });
  const drawAlerts = redrawer(alerts, closedAlerts);
  const redraw = redrawer(about, (now) => {
    fill(heading, theirs(now.name || now.id), now.name && [" ", html("small", {}, theirs(now.id))]);
    if (now.status !== "active") heading.append(" ", mark(statuses()[now.status]));
    fill(tiles, standing(now));
    fill(course, now.register_only ? aside(t("The station is a register alone, so it records no rounds.")) : courseOf(now.course));
    fill(consent, consentOf(now));
    return [details(now, hba1cTable(now)), mergedRecords(now)];
  });

  async function load(background = false) {
    person = await call("GET", `/people/${uuid}`, { background, waitS: 120 });
    redraw(person);
    tools.hidden = body.hidden = false;
    let alertsOf;
    [readings, alertsOf] = await Promise.all([
      allReadings(uuid, readings, background),
      call("GET", `/people/${uuid}/alerts`, { background }),
      pricks.load(background),
      history.load(background),
    ]);
    drawPlot();
    drawAlerts(alertsOf);
    const open = alertsOf.filter((each) => !each.closed).length;
    const counts = { shown: pricksShown, all: readings.length, open };
    fill(leftOut, t("The table has {shown} of {all} finger pricks. Left out: rounds, closed alerts, and open alerts ({open}).", counts));
  }

  tools.hidden = body.hidden = true;
  return { content: [title(heading), tools, body], load };
}
