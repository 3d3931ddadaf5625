import { html } from "../../common/dom.js";
import { inUnit } from "../../common/units.js";
import { confirmFirst, field, form, input, submit } from "../forms.js";
import { aside, button, facts, mark, note, redrawer, row, section, tell, theirs, title } from "../parts.js";
import { call, session } from "../session.js";
import { methodName, counted, size } from "../words.js";

const STATES = { in_use: "In use", earlier: "Earlier", retired: "Rolled back" };

const named = ({ method, person }) => [methodName(method), person !== null && [" for ", theirs(person)]];

function trackRecord(skill) {
  if (!skill) return "None: it has not been scored on held-out rounds.";
  const error = (mgdl) => inUnit(mgdl, session.unit).toFixed(session.unit === "mmol/L" ? 2 : 1);
  return (
    `${skill.verdict === "better" ? "Better than guessing" : "Not shown to beat guessing"}. ` +
    `Over ${counted(skill.rounds, "held-out round")} it was off by ${error(skill.mae_mgdl)} ${session.unit} on average. ` +
    `Repeating the last finger prick was off by ${error(skill.last_prick_mae_mgdl)}, ` +
    `and the mean by ${error(skill.mean_mae_mgdl)}.`
  );
}

function rollBack(bundle, changed) {
  const words = "The bundle that was in use before this one takes its place, from the next measurement on.";
  confirmFirst(["Roll back: ", named(bundle)], words, "Roll back", async () => {
    const now = await call("POST", "/models/rollback", {
      body: { method: bundle.method, person: bundle.person },
      waitS: 0,
    });
    tell(`Bundle ${now.sha256.slice(0, 12)} is in use again.`);
    return changed;
  });
}

function tile(bundle, all, changed) {
  const { state, models } = bundle;
  const isBefore = (other) =>
    other.state === "earlier" && other.method === bundle.method && other.person === bundle.person;
  return html(
    "article",
    { class: `tile ${state}` },
    html(
      "div",
      { class: "title" },
      html("h3", {}, named(bundle), ` · ${STATES[state]} `, bundle.demo && mark("Demo", "demo")),
      state === "in_use" && all.some(isBefore) && button("Roll back", () => rollBack(bundle, changed)),
    ),
    bundle.cautions.map((words) => note("warning", words)),
    facts([
      ["Bundle", html("code", {}, bundle.sha256.slice(0, 12))],
      // A bundle that cannot be opened has only its cautions.
      models && ["Track record", trackRecord(bundle.skill)],
      models && [
        "Holds",
        `${counted(models.length, "model")}, ${size(models.reduce((sum, each) => sum + each.bytes, 0))}`,
      ],
      models && ["Signed by", bundle.signer ? html("code", {}, bundle.signer) : "Nobody"],
    ]),
  );
}

export function modelsView() {
  const list = html("div", { class: "stack" });
  const redraw = redrawer(list, ({ bundles, keys }) => [
    bundles.length ? bundles.map((each) => tile(each, bundles, load)) : note("info", "No models are installed. The station learns its own: see Evidence."),
    aside(keys.length ? `Trusted keys: ${keys.join(", ")}` : "No key is trusted, so unsigned bundles are accepted."),
  ]);
  let loaded = false;

  /** Listing opens every bundle, which is too much to do every few seconds. */
  async function load(background = false) {
    if (background && loaded) return;
    redraw(await call("GET", "/models", { background, waitS: 0 }));
    loaded = true;
  }

  async function install({ bundle }, element) {
    const installed = await call("POST", "/models", { body: bundle, waitS: 0 });
    element.reset();
    tell(`Bundle ${installed.sha256.slice(0, 12)} passed its checks and is in use. Evidence says when it is proven.`);
    await load();
  }

  const file = field("Bundle file", input("bundle", { type: "file", required: true }));
  return { content: [title("Models"), form(install, row(file, submit("Install"))), section("Installed", list)], load };
}
