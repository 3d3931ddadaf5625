import { html } from "../../common/dom.js";
import { inUnit } from "../../common/units.js";
import { confirmFirst, field, form, input, submit } from "../forms.js";
import { aside, button, facts, mark, note, redrawer, row, section, tell, theirs, title } from "../parts.js";
import { call, session } from "../session.js";
import { parts, t } from "../translate.js";
import { methodName, size } from "../words.js";

const states = () => ({ in_use: t("In use"), earlier: t("Earlier"), retired: t("Rolled back") });

const named = ({ method, person }) =>
  person === null
    ? methodName(method)
    : parts("{method} for {person}", { method: methodName(method), person: theirs(person) });

function trackRecord(skill) {
  if (!skill) return t("None: it has not been scored on held-out rounds.");
  const error = (mgdl) => inUnit(mgdl, session.unit).toFixed(session.unit === "mmol/L" ? 2 : 1);
  const errors = {
    error: error(skill.mae_mgdl),
    last: error(skill.last_prick_mae_mgdl),
    mean: error(skill.mean_mae_mgdl),
  };
  return [
    skill.verdict === "better" ? t("Better than guessing.") : t("Not shown to beat guessing."),
    " ",
    t(
      "Over {rounds} held-out rounds it was off by {error} {unit} on average. Repeating the last finger prick was off by {last}, and the mean by {mean}.",
      { ...errors, rounds: skill.rounds, unit: session.unit },
    ),
  ];
}

function rollBack(bundle, changed) {
  const words = t("The bundle that was in use before this one takes its place, from the next measurement on.");
  confirmFirst(parts("Roll back: {bundle}", { bundle: named(bundle) }), words, t("Roll back"), async () => {
    const now = await call("POST", "/models/rollback", {
      body: { method: bundle.method, person: bundle.person },
      waitS: 0,
    });
    tell(t("Bundle {bundle} is in use again.", { bundle: now.sha256.slice(0, 12) }));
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
      html("h3", {}, named(bundle), ` · ${states()[state]} `, bundle.demo && mark(t("Demo"), "demo")),
      state === "in_use" && all.some(isBefore) && button(t("Roll back"), () => rollBack(bundle, changed)),
    ),
    bundle.cautions.map((words) => note("warning", words)),
    facts([
      [t("Bundle"), html("code", {}, bundle.sha256.slice(0, 12))],
      // A bundle that cannot be opened has only its cautions.
      models && [t("Track record"), trackRecord(bundle.skill)],
      models && [
        t("Holds"),
        t("Models: {count}, {size}", {
          count: models.length,
          size: size(models.reduce((sum, each) => sum + each.bytes, 0)),
        }),
      ],
      models && [t("Signed by"), bundle.signer ? html("code", {}, bundle.signer) : t("Nobody")],
    ]),
  );
}

export function modelsView() {
  const list = html("div", { class: "stack" });
  const redraw = redrawer(list, ({ bundles, keys }) => [
    bundles.length
      ? bundles.map((each) => tile(each, bundles, load))
      : note("info", t("No models are installed. The station learns its own: see Evidence.")),
    aside(
      keys.length
        ? t("Trusted keys: {keys}", { keys: keys.join(", ") })
        : t("No key is trusted, so unsigned bundles are accepted."),
    ),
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
    tell(
      t("Bundle {bundle} passed its checks and is in use. Evidence says when it is proven.", {
        bundle: installed.sha256.slice(0, 12),
      }),
    );
    await load();
  }

  const file = field(t("Bundle file"), input("bundle", { type: "file", required: true }));
  return {
    content: [title(t("Models")), form(install, row(file, submit(t("Install")))), section(t("Installed"), list)],
    load,
  };
}
