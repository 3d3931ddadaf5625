// Starts the operator's pages, shows the one that the address names, and keeps it fresh.

import { ignoreFailure, request } from "../common/api.js";
import { byId, fill, html } from "../common/dom.js";
import { scopeView } from "../scope/scope.js";
import { clearAlerts, loadAlerts } from "./alerts.js";
import { closeDialogs } from "./forms.js";
import { offerKeys } from "./keyboard/dock.js";
import { button, byOperator, hush, mark, note, tell, theirs, title } from "./parts.js";
import { stampPrintouts } from "./printout.js";
import { onKiosk } from "./screen.js";
import { call, followSession, session, signOut, watchSession } from "./session.js";
import { language, languages, loadLanguage, parts, t } from "./translate.js";
import { auditView } from "./views/audit.js";
import { backupsView } from "./views/backups.js";
import { enrolView } from "./views/enrol.js";
import { evidenceView } from "./views/evidence.js";
import { importView } from "./views/import.js";
import { firstStartView } from "./views/first-start.js";
import { followUpView } from "./views/follow-up.js";
import { modelsView } from "./views/models.js";
import { moreView } from "./views/more.js";
import { operatorsView } from "./views/operators.js";
import { peopleView } from "./views/people.js";
import { personView } from "./views/person.js";
import { roundsView } from "./views/rounds.js";
import { sensorCheckView } from "./views/sensor-check.js";
import { settingsView } from "./views/settings.js";
import { signInView, toKiosk } from "./views/sign-in.js";
import { stationView } from "./views/station.js";
import { studyView } from "./views/study.js";
import { clearWarnings, showTrouble, showWarnings } from "./warnings.js";

const REFRESH_S = 3;
/** Only these few fit across 800 pixels in every language. Any other page is listed under More. */
const tabs = () => ({
  people: t("People"),
  rounds: t("Rounds"),
  follow_up: t("Follow-up"),
  evidence: t("Evidence"),
  more: t("More"),
});
/** A page whose label is false is left out. */
const morePages = () => ({
  models: t("Models"),
  station: t("Station"),
  import: t("Import"),
  operators: session.administrator && t("Operators"),
  settings: session.administrator && t("Settings"),
  sensor: session.administrator && t("Sensor check"),
  scope: session.administrator && t("Scope"),
  backups: session.administrator && t("Backup and restore"),
  audit: session.administrator && t("Audit trail"),
});
/** Each gives its `content` and may give `load(background)`, which fetches what it shows, `arrived` and `leaving`. */
const VIEWS = {
  rounds: roundsView,
  people: peopleView,
  enrol: enrolView,
  import: importView,
  follow_up: followUpView,
  evidence: evidenceView,
  models: modelsView,
  station: stationView,
  operators: operatorsView,
  settings: settingsView,
  sensor: sensorCheckView,
  scope: () => scopeView(call, !session.kiosk),
  backups: backupsView,
  audit: auditView,
  study: studyView,
  more: () => moreView(morePages()),
};
let view = null;

function drawFrame() {
  document.title = `${t("Operator")} · glucoedge`;
  byId("warnings").ariaLabel = t("Warnings");
  fill(byId("research"), t("Research software, not a medical device. Never use it for dosing insulin."));
  fill(byId("translation"), languages.find((each) => each.code === language)?.note);
}

function drawTop(page) {
  const tab = ([name, label]) => html("a", { href: `#${name}`, "aria-current": name === page && "page" }, label);
  fill(
    byId("top"),
    html("nav", { "aria-label": t("Pages") }, Object.entries(tabs()).map(tab)),
    html(
      "span",
      { class: "who" },
      parts("{operator} at {station}", { operator: byOperator(session.operator), station: theirs(session.station) }),
    ),
    session.demo && mark(t("Demo"), "demo"),
    button(t("Sign out"), signOut),
  );
}

function show(next) {
  view?.leaving?.();
  view = next;
  closeDialogs();
  hush();
  fill(byId("view"), next.content);
  scrollTo(0, 0);
  (byId("view").querySelector("[data-first]") ?? byId("view").querySelector("h1")).focus({ preventScroll: true });
}

async function route() {
  if (!session) return;
  const [, name, uuid] = /^#(\w+)(?:\/([\w-]+))?$/.exec(location.hash) ?? [];
  const page = Object.hasOwn(VIEWS, name) && morePages()[name] !== false ? name : "people";
  drawTop(page === "enrol" ? "people" : page in tabs() ? page : "more");
  const next = page === "people" && uuid ? personView(uuid) : VIEWS[page](uuid);
  show(next);
  await update(false);
  if (view === next) next.arrived?.();
}

async function update(background) {
  const current = view;
  // Under a dialog the page stays as it is, so that the focus has a place to return to.
  const still = background && (document.hidden || document.querySelector("dialog"));
  try {
    const [health] = await Promise.all([
      call("GET", "/health", { background }),
      background && followSession(),
      loadAlerts(background),
      still || current.load?.(background),
    ]);
    if (session) showWarnings(health);
    if (session) stampPrintouts(health);
    document.body.classList.toggle("register-only", !health.sensor.needed);
  } catch (error) {
    ignoreFailure(error);
    if (view !== current) return;
    if (!error.code.startsWith("no_such_")) return showTrouble(error);
    // Someone has been erased, and nothing of them may stay on show.
    show({
      content: [title(t("This page cannot be shown")), note("warning", error.message), button(t("Try again"), route)],
    });
  }
}

async function refresh() {
  try {
    if (session) await update(true);
  } finally {
    setTimeout(refresh, REFRESH_S * 1000);
  }
}

async function showEntrance(why) {
  const entrance = (await request("GET", "/entrance").catch(ignoreFailure)) ?? {};
  const offered = entrance.first_start && (await request("GET", "/setup").catch(ignoreFailure));
  if (!session) show(offered ? firstStartView(offered, drawFrame, () => showEntrance()) : signInView(why, entrance));
}

function sessionChanged(why) {
  drawFrame();
  clearAlerts();
  if (session) {
    route();
    if (why) tell(why, "warning");
    return;
  }
  const wasSignedIn = view !== null;
  fill(byId("top"));
  clearWarnings();
  // The records leave the screen at once, without waiting for the daemon.
  show({ content: title(t("Operator sign-in")) });
  showEntrance(why);
  if (onKiosk && wasSignedIn) toKiosk();
}

offerKeys();
addEventListener("hashchange", route);
addEventListener("recordschange", () => session && update(false));
// A browser may keep a page that is left, and show it again as it was.
addEventListener("pagehide", () => (document.body.hidden = true));
addEventListener("pageshow", (event) => event.persisted && location.reload());
await loadLanguage();
drawFrame();
await watchSession(sessionChanged);
setTimeout(refresh, REFRESH_S * 1000);
