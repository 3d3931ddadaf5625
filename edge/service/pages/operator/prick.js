// Entering, correcting and withdrawing a finger prick, beside a round or with none.

import { ignoreFailure, request } from "../common/api.js";
import { html } from "../common/dom.js";
import { choice, confirmFirst, decimal, field, form, input, refuse, submit } from "./forms.js";
import { ALERTING, meterValue } from "./grades.js";
import { aside, button, mark, recordsChanged, row, tell } from "./parts.js";
import { readingOf, tellOutcome } from "./prick-outcome.js";
import { call, session } from "./session.js";
import { changePrick } from "./stale.js";
import { t } from "./translate.js";
import { about, dialogAbout } from "./whose.js";
import { glucose, when, withUnit } from "./words.js";

/** An older round is not offered, since glucose has moved on. It still takes a prick from its own row. */
const SAME_VISIT_MS = 3_600_000;
const ROUNDS_SEARCHED = 10;

function meterReading({ value, fasting }) {
  const word = value.normalize("NFKC").trim().toUpperCase();
  const read = ["HI", "LO"].includes(word) ? word : decimal(value, t("The reading"));
  return { value: read, unit: session.unit, fasting: fasting === "yes" };
}

const inWords = ({ value, unit }) => (typeof value === "string" ? value : `${value}\u00a0${unit}`);

/** With `fasting` undefined neither is chosen, so that it is asked and not assumed. */
function readingFields(reading, fasting, beside = null) {
  const value = reading && (reading.beyond ?? glucose(reading.glucose_mgdl));
  const meter = input("value", { inputmode: "decimal", "data-beyond": true, required: true, value, class: "meter" });
  const option = (label, yes) =>
    choice(label, "fasting", { type: "radio", value: yes ? "yes" : "no", required: true, checked: fasting === yes });
  return [
    row(field(t("Meter reading, in {unit}, or HI or LO", { unit: session.unit }), meter), beside),
    row(option(t("Fasting for 8 hours"), true), option(t("Not fasting"), false)),
  ];
}

function withdraw(person, reading, path) {
  const words = t("{value} stays on record as withdrawn, and no longer counts.", { value: meterValue(reading) });
  async function send(version) {
    await call("DELETE", path, { version, waitS: 0 });
    tell(t("The finger prick is withdrawn."));
    return recordsChanged;
  }
  confirmFirst(about(t("Withdraw this finger prick?"), person), words, t("Withdraw"), () =>
    changePrick(person, reading, null, send),
  );
}

/** `save` gets the fields, and gives what to do once the dialog has closed. `path` is where `reading` is withdrawn. */
function prickDialog(person, { reading = null, path, save }, ...content) {
  dialogAbout(person, reading ? t("Correct the finger prick") : t("Enter the finger prick"), (close) => {
    async function act(fields) {
      const after = await save(fields);
      close();
      await after();
    }
    function askToWithdraw() {
      close();
      withdraw(person, reading, path);
    }
    const withdrawal = reading && button(t("Withdraw"), askToWithdraw, { class: "danger apart" });
    return form(act, content, row(submit(t("Save")), button(t("Cancel"), close), withdrawal));
  });
  document.querySelector("dialog [name=value]").select();
}

function saveBeside(person, entry, fields) {
  const body = { ...meterReading(fields), pretest: !!fields.pretest, own_finger: !!fields.own_finger };
  const put = (seen, ask_first) =>
    changePrick(person, { id: entry.round, version: seen.version }, inWords(body), async (version) => {
      const saved = await call("PUT", `/rounds/${entry.round}/prick`, { body: { ...body, ask_first }, version, waitS: 0 });
      return async () => {
        await tellOutcome(person, readingOf(saved), saved);
        if (ask_first && body.pretest && !ALERTING.includes(saved.alert)) askAboutPretest(saved);
      };
    });

  function askAboutPretest(saved) {
    const doubts = Object.values(saved.warnings);
    if (!doubts.length) return;
    const words = [
      t("{value} is saved, but not yet as the pretest.", { value: meterValue(readingOf(saved)) }),
      ...doubts,
    ];
    confirmFirst(about(t("Replace their pretest?"), person), words.join(" "), t("Replace the pretest"), () =>
      put(saved, false),
    );
  }

  return put(entry, true);
}

async function saveAlone(person, fields) {
  if (fields.at && !fields.day) throw refuse(t("A time needs its day; give the day too."));
  const time = fields.day ? [fields.day, fields.at].filter(Boolean).join("T") : undefined;
  const reading = await call("POST", `/people/${person.uuid}/readings`, {
    body: { ...meterReading(fields), time },
    waitS: 0,
  });
  return () => tellOutcome(person, reading);
}

const roundChoices = (entry) => [
  entry.usable && entry.method === "implicit" && !entry.pretest && choice(t("Use as a new pretest"), "pretest"),
  entry.unlike_pulse && choice(t("The pulse was unusual, but I saw that it was their finger"), "own_finger"),
];

/** What a meter would have read. The simulator knows it only for the newest round. */
async function simulatedPrick(person) {
  const prick = session.demo && (await request("GET", "/demo").catch(ignoreFailure))?.finger_prick;
  if (!session || prick?.person !== person.id) return null;
  return mark(t("Demo: the simulated meter reads {value}", { value: withUnit(prick.glucose_mgdl) }), "demo");
}

/** Enter or correct the finger prick of one round. `newest` is whether it is the person's latest. */
export async function askBesideRound(person, entry, newest) {
  const [reading, simulated] = [readingOf(entry), newest && (await simulatedPrick(person))];
  if (!session) return;
  prickDialog(
    person,
    { reading, path: `/rounds/${entry.round}/prick`, save: (fields) => saveBeside(person, entry, fields) },
    aside(t("Beside the round of {time}", { time: when(entry.time) })),
    readingFields(reading, entry.fasting, simulated),
    roundChoices(entry),
  );
}

/** A new finger prick. It goes beside the round of this visit if there is one, or the `round` that asked for it. */
export async function askForPrick(person, round = null) {
  const [entries, health] = await Promise.all([
    call("GET", `/people/${person.uuid}/rounds?limit=${round ? ROUNDS_SEARCHED : 1}`),
    call("GET", "/health"),
  ]);
  const recent = (each) => Math.abs(Date.parse(health.time) - Date.parse(each.time)) < SAME_VISIT_MS;
  const entry = entries.find((each) => (!round || each.round === round) && recent(each) && !readingOf(each));
  const simulated = entry && (await simulatedPrick(person));
  if (!session) return;
  const earlier = html(
    "details",
    {},
    html("summary", {}, t("It was taken earlier")),
    row(
      field(t("Day"), input("day", { type: "date", max: health.time.slice(0, 10) })),
      field(t("Time (optional)"), input("at", { type: "time" })),
    ),
  );
  const save = (fields) => (fields.beside ? saveBeside(person, entry, fields) : saveAlone(person, fields));
  if (!entry) return prickDialog(person, { save }, readingFields(null), earlier);
  const choices = html("div", {}, roundChoices(entry));
  function onchange({ target }) {
    [earlier.hidden, choices.hidden] = [target.checked, !target.checked];
    for (const each of earlier.querySelectorAll("input")) each.disabled = target.checked;
  }
  earlier.hidden = true;
  const beside = choice(t("Beside the round of {time}", { time: when(entry.time) }), "beside", {
    checked: true,
    onchange,
  });
  return prickDialog(person, { save }, readingFields(null, entry.fasting, simulated), beside, choices, earlier);
}

export function correctReading(person, reading) {
  const path = `/readings/${reading.id}`;
  function save(fields) {
    const body = meterReading(fields);
    return changePrick(person, reading, inWords(body), async (version) => {
      const saved = await call("PUT", path, { body, version, waitS: 0 });
      return () => tellOutcome(person, saved);
    });
  }
  prickDialog(person, { reading, path, save }, aside(when(reading.time)), readingFields(reading, reading.fasting));
}
