// Starts the kiosk, and keeps on show the one screen that its state calls for.

import { ignoreFailure } from "../common/api.js";
import { byId, fill, html, setText } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { Flow } from "./flow.js";
import { listenForKeys } from "./keys.js";
import { closed, waiting } from "./screens/closed.js";
import { confirm } from "./screens/confirm.js";
import { identify } from "./screens/identify.js";
import { measuring } from "./screens/measuring.js";
import { estimate, stopped, withheld } from "./screens/outcome.js";
import { trend } from "./screens/trend.js";
import { language, languages, loadTexts, nameOf, text, useLanguage } from "./texts.js";

const RETRY_S = 2;
const flow = new Flow(draw);
let shown = {};

const STEPS = { measuring, estimate, withheld, stopped, left: stopped, trend };

/** The screen's name, and a function of the flow and that name which gives its `content` and may give an `update`. */
function choose() {
  const { visit } = flow;
  if (!visit) {
    if (!flow.readsCards) return [flow.closed, closed];
    return flow.station ? [flow.closed ?? "identify", identify] : ["starting", waiting];
  }
  const step = visit.view?.step;
  // A result and a reason to see the nurse still hold while the daemon is away.
  if (visit.away && !visit.view?.result && step !== "see_nurse") return ["away", closed];
  return step ? [step, STEPS[step] ?? confirm] : ["starting", waiting];
}

/** Beside a name stands only that person's own alert. */
function banner({ name, concern, step } = {}) {
  if (!name) return flow.station?.alerts ? text("frame.alerts") : "";
  return concern && step !== "see_nurse" ? text("nurse.title") : "";
}

function drawFrame() {
  const name = flow.visit?.view?.name;
  setText(byId("whose"), name ? text("frame.whose", { name }) : (flow.station?.name ?? ""));
  setText(byId("alerts"), banner(flow.visit?.view ?? {}));
  setText(byId("operator"), text("frame.operator"));
  setText(byId("language-name"), nameOf(language()));
  setText(byId("research"), text("frame.research"));
  setText(byId("translation"), text("language.note"));
  byId("operator").hidden = flow.visit !== null || flow.closed === "away";
  byId("language").hidden = false;
}

/** A screen that is left is removed and not hidden, so nothing of a visit outlives it in the page. */
function draw(trace = []) {
  useLanguage(flow.language);
  drawFrame();
  const [name, build] = choose();
  const { result, problem, concern, todays_prick, answers, closed: why } = flow.visit?.view ?? {};
  const key = JSON.stringify([
    name,
    language(),
    flow.demoPeople,
    result,
    concern,
    todays_prick,
    answers,
    why,
    name === "stopped" && problem,
  ]);
  if (key === shown.key && flow.visit === shown.visit) return shown.update?.(trace);
  const { content, update } = build(flow, name);
  byId("languages").hidePopover();
  shown = { key, visit: flow.visit, update };
  fill(byId("screen"), content).dataset.screen = name;
  update?.(trace);
  byId("screen").querySelector("h1").focus();
}

function languageButton(code) {
  const closing = { popovertarget: "languages", popovertargetaction: "hide" };
  return html(
    "button",
    { type: "button", lang: code, ...closing, onclick: () => flow.chooseLanguage(code) },
    nameOf(code),
  );
}

async function start() {
  try {
    await loadTexts();
  } catch (error) {
    ignoreFailure(error);
    return setTimeout(start, RETRY_S * 1000);
  }
  listenForKeys({
    digit: (digit) => flow.type(digit, "keyboard"),
    enter: () => flow.enter(),
    erase: () => flow.erase(),
    clear: () => flow.clear(),
  });
  byId("language").prepend(icon("globe"));
  fill(byId("languages"), languages().map(languageButton));
  // With no page to go back to, the way back is by signing out.
  byId("operator").addEventListener("click", () => location.replace("/operator?kiosk"));
  setInterval(() => flow.visit && draw(), 1000); // The countdown goes on when no event comes.
  flow.run();
}

// A browser may keep a page that is left, and show it again as it was.
addEventListener("pagehide", () => (document.body.hidden = true));
addEventListener("pageshow", (event) => event.persisted && location.reload());
start();
