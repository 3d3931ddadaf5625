// What the station's own finger pricks have proven so far, and what would help.

import { request } from "../../common/api.js";
import { html } from "../../common/dom.js";
import { evidencePlot, progress } from "../evidence-plot.js";
import { aside, button, mark, note, redrawer, row, title } from "../parts.js";
import { call, session } from "../session.js";
import { t } from "../translate.js";
import { candidateName } from "../words.js";

const MOST_DEMO_DAYS = 20;

function headline(candidates) {
  const proven = candidates.filter((each) => each.installed && each.proven).map(candidateName);
  return proven.length
    ? note(
        "tick",
        html("strong", {}, t("Proven here: {models}.", { models: proven.join(", ") })),
        " ",
        t("The kiosk shows numbers with a range."),
      )
    : note("drop", html("strong", {}, t("No model is proven here.")), " ", t("Go by finger pricks."));
}

function tile(each) {
  const share = Math.min(Math.max(progress(each.evidence, each.evidence_needed), 0), 1);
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
    each.installed && !each.proven && html("progress", { value: share, "aria-label": t("Toward being proven") }),
    each.scores > 0 && aside(t("Finger pricks checked: {count}.", { count: each.scores }), " ", errors),
    each.advice && html("p", {}, html("strong", {}, t("What helps:")), " ", each.advice),
    aside(t("The method is from {source}.", { source: each.source })),
    aside(t("The manual calls it {title}, and commands call it {name}.", { title: each.title, name: each.method })),
  );
}

export function evidenceView() {
  const body = html("div", { class: "stack" });
  let known = [];
  const redraw = redrawer(body, (candidates) => [
    headline(candidates),
    evidencePlot(candidates),
    html("h2", { class: "unseen" }, t("Models")),
    html("div", { class: "tiles wide" }, candidates.map(tile)),
    aside(
      t(
        "Every model estimates every round before its finger prick is known. Its numbers stay hidden until they have come closer to the finger pricks than a guess from earlier ones, more often than luck can explain.",
      ),
    ),
  ]);

  async function load(background = false) {
    known = await call("GET", "/evidence", { background, waitS: 120 });
    redraw(known);
  }

  async function nextDay() {
    await request("POST", "/demo/next-day", { waitS: 0 });
    await load();
  }

  async function play() {
    for (let day = 0; day < MOST_DEMO_DAYS && body.isConnected; day += 1) {
      await nextDay();
      if (known.some((each) => each.proven && !each.imported)) return nextDay(); // Its first numbers.
    }
  }

  const story =
    session.demo && row(button(t("Play until proven"), play, { class: "primary" }), button(t("Next day"), nextDay));
  return { content: [title(t("Evidence"), story), body], load };
}
