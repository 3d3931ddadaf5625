// Whether the pulse is of use at this site, what to do about it, and under a fold each model's record.

import { request } from "../../common/api.js";
import { html } from "../../common/dom.js";
import { callConfirmed } from "../administration/confirmed.js";
import { blindedNote } from "../course.js";
import { evidencePlot, percents } from "../evidence-plot.js";
import { aside, button, mark, note, recordsChanged, redrawer, row, tell, title } from "../parts.js";
import { call, session } from "../session.js";
import { t } from "../translate.js";
import { candidateName } from "../words.js";

const MOST_DEMO_DAYS = 30;
const SIGNS = { useful: "tick", not_useful: "drop", open: "clock" };

async function setRegisterOnly(register_only) {
  await callConfirmed("PATCH", "/settings", { body: { register_only }, waitS: 0 });
  tell(t("The settings are saved and in effect."));
  recordsChanged();
}

function switcher({ may_stop, register_only }) {
  if (!session.administrator) return may_stop && aside(t("An administrator can stop the rounds from this page."));
  const words = register_only ? t("Record rounds again") : t("Stop recording rounds");
  return (may_stop || register_only) && button(words, () => setRegisterOnly(!register_only), { "data-key": "switch" });
}

const headline = (site) => [
  note(SIGNS[site.answer], html("strong", {}, site.summary)),
  row(html("p", { class: "advice" }, html("strong", {}, t("What to do:")), " ", site.advice), switcher(site)),
];

function tile(each) {
  const errors =
    each.error_percent !== null &&
    t("Lately off by {error}% on average, and a guess by {guess}%.", {
      error: Math.round(each.error_percent),
      guess: Math.round(each.guess_error_percent),
    });
  return html(
    "article",
    { class: each.proven ? "tile in_use" : "tile" },
    html("h3", {}, candidateName(each), " ", each.simulated && mark(t("Demo"), "demo")),
    html("p", {}, each.summary),
    each.checks > 0 && aside(t("Gain over guessing: between {low}% and {high}%.", percents(each.gain))),
    each.scores > 0 && aside(t("Finger pricks checked: {count}.", { count: each.scores }), " ", errors),
    each.advice && html("p", {}, html("strong", {}, t("What helps:")), " ", each.advice),
    aside(t("The method is from {source}.", { source: each.source })),
    aside(t("The manual calls it {title}, and commands call it {name}.", { title: each.title, name: each.method })),
  );
}

const records = (candidates) => [
  aside(
    t(
      "Every model estimates every round before its finger prick is known. Its gain is how much closer it comes than a guess from earlier finger pricks.",
    ),
  ),
  html("h2", { class: "unseen" }, t("Models")),
  html("div", { class: "tiles wide" }, candidates.map(tile)),
];

/** The demo's buttons. Both stories are offered until one is chosen. `reload` gives the site's answer. */
function demoPlayer(reload) {
  const played = html("span", { class: "aside", role: "status" });
  const stories = {
    number: button(t("Play until proven"), () => play("number"), { class: "primary" }),
    stop: button(t("Play a site that should stop"), () => play("stop"), { class: "primary" }),
  };
  const oneDay = button(t("Next day"), nextDay);
  const element = row(played, Object.values(stories), oneDay);

  async function load() {
    const { story, days } = await request("GET", "/demo");
    for (const [name, each] of Object.entries(stories)) each.hidden = !!story && name !== story;
    played.textContent = days ? t("Days played: {days}", { days }) : "";
  }

  async function nextDay() {
    await request("POST", "/demo/next-day", { waitS: 0 });
    return reload();
  }

  async function play(story) {
    await request("POST", `/demo/story-${story}`);
    for (let day = 0; day < MOST_DEMO_DAYS && element.isConnected; day += 1) {
      const { answer } = await nextDay();
      if (answer === "useful") await nextDay(); // Its first numbers.
      if (answer !== "open") return;
    }
  }

  return { element, load };
}

export function evidenceView() {
  if (session.study?.blinded) return { content: [title(t("Evidence")), blindedNote()] };
  const [body, folded] = [html("div", { class: "stack" }), html("div", { class: "stack" })];
  const redraw = redrawer(body, (site) => [headline(site), evidencePlot(site), aside(site.caution)]);
  const redrawFolded = redrawer(folded, records);
  const demo = session.demo && demoPlayer(load);

  async function load(background = false) {
    const site = await call("GET", "/evidence/answer", { background, waitS: 120 });
    redraw(site);
    redrawFolded(site.candidates);
    if (demo) await demo.load();
    return site;
  }

  const fold = html("details", {}, html("summary", {}, t("Each model’s record")), folded);
  return { content: [title(t("Evidence"), demo && demo.element), body, fold], load };
}
