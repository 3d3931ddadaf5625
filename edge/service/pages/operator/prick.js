// Entering, correcting and withdrawing a finger prick, beside a round or with none.

import { ignoreFailure, request } from "../common/api.js";
import { html } from "../common/dom.js";
import { dayInput, timeInput, timeOf } from "./dates.js";
import { choice, confirmFirst, decimal, field, form, input, submit } from "./forms.js";
import { ALERTING, gradedReading, meterValue } from "./grades.js";
import { moveReading } from "./move.js";
import { aside, button, mark, note, recordsChanged, row, tell } from "./parts.js";
import { readingOf, tellOutcome } from "./prick-outcome.js";
import { call, session } from "./session.js";
import { changePrick } from "./stale.js";
import { inStudy, stripsFields } from "./strips.js";
import { parts, t } from "./translate.js";
import { about, dialogAbout } from "./whose.js";
import { glucose, when, withUnit } from "./words.js";

export function meterReading({ value, fasting, meter, lot }) {
  const word = value.normalize("NFKC").trim().toUpperCase();
  const read = ["HI", "LO"].includes(word) ? word : decimal(value, t("The reading"), "value");
  return { value: read, unit: session.unit, fasting: fasting === "yes", meter, lot };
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
    const moving = reading && button(t("Move"), () => (close(), moveReading(person, reading.id)));
    return form(act, content, row(submit(t("Save")), button(t("Cancel"), close), moving, withdrawal));
  });
  document.querySelector("dialog [name=value]").select();
}

function saveBeside(person, entry, fields) {
  const body = { ...meterReading(fields), pretest: !!fields.pretest, own_finger: !!fields.own_finger };
  const put = (seen, ask_first) =>
    changePrick(person, { id: seen.reading ?? entry.round, version: seen.version }, inWords(body), async (version) => {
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

/** With `pair`, the daemon still joins it to a round that has ended while the dialog was open. */
async function saveAlone(person, fields, pair) {
  const reading = await call("POST", `/people/${person.uuid}/readings`, {
    body: { ...meterReading(fields), time: timeOf(fields), pair },
    waitS: 0,
  });
  return () => tellOutcome(person, reading);
}

async function saveSecond(person, round, fields) {
  const reading = await call("POST", `/rounds/${round}/second-prick`, { body: meterReading(fields), waitS: 0 });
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
  const strips = inStudy() && (await stripsFields(reading && (await call("GET", `/readings/${reading.id}`))));
  if (!session) return;
  prickDialog(
    person,
    { reading, path: `/rounds/${entry.round}/prick`, save: (fields) => saveBeside(person, entry, fields) },
    aside(t("Beside the round of {time}", { time: when(entry.time) })),
    readingFields(reading, entry.fasting, simulated),
    roundChoices(entry),
    strips,
  );
}

/** A new finger prick. It goes beside the round that the daemon names for this visit, or the `round` that asked for it. */
export async function askForPrick(person, round = null) {
  const path = `/people/${person.uuid}/this-visit${round ? `?round=${round}` : ""}`;
  const { round: entry, reading: entered } = await call("GET", path);
  const [simulated, strips] = await Promise.all([entry && simulatedPrick(person), stripsFields()]);
  if (!session) return;
  const earlier = html(
    "details",
    {},
    html("summary", {}, t("It was taken earlier")),
    row(field(t("Day"), dayInput("day")), field(t("Time (optional)"), timeInput("at"))),
  );
  function save(fields) {
    if (fields.second) return saveSecond(person, entered.round, fields);
    return fields.beside ? saveBeside(person, entry, fields) : saveAlone(person, fields, !entry);
  }
  const already =
    entered &&
    note(
      "info",
      parts("Already entered at {time}: {value}", { time: entered.time.slice(11, 16), value: gradedReading(entered) }),
    );
  const second = strips && entered?.round && choice(t("It is that round’s second finger prick"), "second");
  if (!entry) return prickDialog(person, { save }, already, readingFields(null), second, strips, earlier);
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
  return prickDialog(person, { save }, already, readingFields(null, entry.fasting, simulated), beside, choices, strips, earlier);
}

export async function correctReading(person, reading) {
  const strips = await stripsFields(reading);
  if (!session) return;
  const path = `/readings/${reading.id}`;
  function save(fields) {
    const body = meterReading(fields);
    return changePrick(person, reading, inWords(body), async (version) => {
      const saved = await call("PUT", path, { body, version, waitS: 0 });
      return () => tellOutcome(person, saved);
    });
  }
  prickDialog(person, { reading, path, save }, aside(when(reading.time)), readingFields(reading, reading.fasting), strips);
}
