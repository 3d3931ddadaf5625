// The station's settings. Only the fields that were changed are sent.

import { fill, html } from "../../common/dom.js";
import { inUnit, written } from "../../common/units.js";
import { callConfirmed } from "../administration/confirmed.js";
import { nameField, option, sensorFields, unitField, zoneFields } from "../administration/site-fields.js";
import { choice, confirmFirst, decimal, field, form, input, submit } from "../forms.js";
import { aside, row, section, tell, title } from "../parts.js";
import { call, renewSession } from "../session.js";
import { languages, loadLanguage, t } from "../translate.js";

const SWITCHES = ["register_only", "learn", "battery_clock", "daily_backup"];

const whole = (name, value, required = true) => input(name, { inputmode: "numeric", value, required });

function registerFields({ levels, protocol, overdue_days, unit }) {
  const level = (name, label) =>
    field(label, input(`levels.${name}`, { inputmode: "decimal", required: true, value: shown(levels[name]) }));
  const shown = (mgdl) => written(inUnit(mgdl, unit), unit);
  const text = (name, label) =>
    field(label, html("textarea", { name: `protocol.${name}`, rows: 3, maxlength: 2000, dir: "auto" }, protocol[name]));
  return [
    section(
      t("Levels, in {unit}", { unit }),
      row(
        level("very_low", t("Very low, below")),
        level("low", t("Low, below")),
        level("high", t("High, above")),
        level("very_high", t("Very high, above")),
      ),
      aside(t("The low levels can be raised, but not lowered below the standard ones.")),
      field(t("Days without a reading until someone is overdue"), whole("overdue_days", overdue_days)),
    ),
    section(
      t("The site’s protocol"),
      aside(t("Your own instructions, shown with each alert. The station gives no advice of its own.")),
      text("very_low", t("For a very low reading")),
      text("low", t("For a low reading")),
      text("very_high", t("For a very high reading")),
    ),
  ];
}

/** Whole mg/dL. A low level goes down, so that a reading of just that many mmol/L is not below it. */
function levelMgdl(name, typed, unit) {
  const mgdl = decimal(typed, t("A level"), `levels.${name}`) / inUnit(1, unit);
  return name.endsWith("low") ? Math.floor(mgdl) : Math.round(mgdl);
}

function changesOf(before, after, unit) {
  const changes = {};
  for (const name of new Set([...Object.keys(after), ...SWITCHES])) {
    if (after[name] === before[name]) continue;
    const [key, part] = name.split(".");
    const value = key === "levels" ? levelMgdl(part, after[name], unit) : after[name];
    if (part) changes[key] = { ...changes[key], [part]: value };
    else changes[key] = SWITCHES.includes(key) ? !!value : value.trim() || null;
  }
  return changes;
}

function settingsForm({ settings, time_zones, devices }) {
  async function save(given) {
    const body = changesOf(before, given, settings.unit);
    if (!Object.keys(body).length) return tell(t("Nothing was changed."));
    return body.retention_days ? askAboutRetention(body) : store(body);
  }

  async function askAboutRetention(body) {
    if (!/^\d{1,6}$/.test(body.retention_days)) return store(body); // The daemon says what is wrong with it.
    const going = await call("GET", `/settings/retention?days=${body.retention_days}`);
    const words = t("Finger pricks and rounds from before {before} will be deleted for good. Finger pricks: {readings}. Rounds: {rounds}. Later ones follow as they age.", going);
    return confirmFirst(t("Keep only {days} days?", going), words, t("Save and delete"), () => store(body));
  }

  async function store(body) {
    await callConfirmed("PATCH", "/settings", { body, waitS: 0 });
    await loadLanguage();
    await renewSession();
    return tell(t("The settings are saved and in effect."));
  }

  const spoken = languages.map(({ code, name }) => option(code, name, settings.language));
  const element = form(
    save,
    row(nameField(settings.name), field(t("Language"), html("select", { name: "language" }, spoken))),
    unitField(settings.unit),
    zoneFields(time_zones, settings.time_zone),
    sensorFields(devices, settings.device, false),
    registerFields(settings),
    section(
      t("The station"),
      choice(t("Keep a register alone: no rounds, no sensor and no training"), "register_only", {
        checked: settings.register_only,
      }),
      choice(t("Train personal models when the station is idle"), "learn", { checked: settings.learn }),
      choice(t("The clock has a battery, and keeps the date"), "battery_clock", { checked: settings.battery_clock }),
      choice(t("Make a backup every day"), "daily_backup", { checked: settings.daily_backup }),
      row(
        field(t("Seconds for which a result is shown"), whole("result_seconds", settings.result_seconds)),
        field(
          t("Days for which finger pricks and rounds are kept"),
          whole("retention_days", settings.retention_days, false),
          t("Older ones are deleted for good. Empty keeps them all."),
        ),
      ),
    ),
    row(submit(t("Save"))),
  );
  const before = Object.fromEntries(new FormData(element));
  return element;
}

export function settingsView() {
  const holder = html("div");
  async function load(background = false) {
    if (!holder.firstChild) fill(holder, settingsForm(await call("GET", "/settings", { background })));
  }
  return { content: [title(t("Settings")), holder], load };
}
