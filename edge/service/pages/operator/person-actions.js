// What an operator does for one person, apart from finger pricks.

import { html } from "../common/dom.js";
import { inMgdl } from "../common/units.js";
import { alertFacts } from "./alert-dialog.js";
import { showCard } from "./card.js";
import { dayInput } from "./dates.js";
import { choice, confirmFirst, decimal, field, form, input, refuse, submit } from "./forms.js";
import { button, note, recordsChanged, row, table, tell, theirs } from "./parts.js";
import { personDetails, personFields } from "./person-fields.js";
import { onKiosk } from "./screen.js";
import { call, session, signOut } from "./session.js";
import { changeDetails } from "./stale.js";
import { parts, t } from "./translate.js";
import { about, dialogAbout, namedInText } from "./whose.js";
import { glucose, statuses } from "./words.js";

const telling = (news) => () => {
  tell(news);
  recordsChanged();
};

/** `save` gets the fields, and gives what to do once the dialog has closed. */
function saveDialog(person, heading, save, ...content) {
  dialogAbout(person, heading, (close) => {
    async function act(fields) {
      const after = await save(fields);
      close();
      after();
    }
    return form(act, content, row(submit(t("Save")), button(t("Cancel"), close)));
  });
}

/** Only what differs from the form as it opened is sent, so another operator's change in the meantime is kept. */
export function edit(person) {
  const targets = {
    target_low_mgdl: t("Target from, in {unit}", session),
    target_high_mgdl: t("Target up to, in {unit}", session),
  };
  const written = (key) => (person[key] === null ? "" : glucose(person[key]));

  async function save(fields) {
    const body = Object.fromEntries(
      Object.entries(personDetails(fields)).filter(([key, value]) => value !== person[key]),
    );
    if (fields.since) Object.assign(body, { medication: fields.medication, medication_since: fields.since });
    for (const key of Object.keys(targets).filter((each) => fields[each].trim() !== written(each))) {
      body[key] = fields[key].trim() ? inMgdl(decimal(fields[key], t("The target"), key), session.unit) : null;
    }
    if (!Object.keys(body).length) return telling(t("Nothing was changed."));
    return changeDetails(person, body, async (version) => {
      await call("PATCH", `/people/${person.uuid}`, { body, version });
      return telling(t("The details are saved."));
    });
  }

  const since = field(t("This medication since (optional)"), dayInput("since"));
  const target = ([key, label]) =>
    field(label, input(key, { inputmode: "decimal", value: written(key) }), t("Empty for the site’s level."));
  const fields = html(
    "div",
    { class: "stack" },
    personFields(person, { afterMedication: since }),
    row(Object.entries(targets).map(target)),
  );
  // Not a field, whose keyboard would cover the rest before anything is chosen.
  Object.assign(fields, { tabIndex: -1, autofocus: true });
  saveDialog(person, t("Edit"), save, fields);
}

export function addHba1c(person) {
  async function save({ percent, day }) {
    await call("POST", `/people/${person.uuid}/hba1c`, {
      body: { percent: decimal(percent, "HbA1c", "percent"), day: day || null },
    });
    return telling(t("The HbA1c is saved."));
  }

  const percent = field(t("HbA1c, in %"), input("percent", { inputmode: "decimal", required: true }));
  saveDialog(person, t("Laboratory HbA1c"), save, percent, field(t("Day of the test, if not today"), dayInput("day")));
}

function withdrawHba1c(person, { day, percent }) {
  const words = t("{value} stays on record as withdrawn, and no longer counts.", { value: `${percent}%` });
  confirmFirst(about(t("Withdraw this HbA1c?"), person), words, t("Withdraw"), async () => {
    await call("DELETE", `/people/${person.uuid}/hba1c${day ? `?day=${day}` : ""}`);
    return telling(t("The HbA1c is withdrawn."));
  });
}

export function hba1cTable(person) {
  const cells = (each) => {
    const attributes = { "aria-label": `${t("Withdraw")}: HbA1c ${each.percent}%`, "data-key": `hba1c ${each.day}` };
    const tool = button(t("Withdraw"), () => withdrawHba1c(person, each), attributes);
    return [each.day ?? t("Not known"), `${each.percent}%`, html("div", { class: "tools" }, tool)];
  };
  const headings = [t("Day"), t("Laboratory HbA1c"), html("span", { class: "unseen" }, t("Actions"))];
  return person.hba1c.length > 0 && table(t("Laboratory HbA1c"), headings, person.hba1c.toReversed().map(cells));
}

export function changeStatus(person) {
  const option = ([value, label]) => choice(label, "status", { type: "radio", value, checked: value === person.status });
  const save = (body) =>
    changeDetails(person, body, async (version) => {
      await call("PATCH", `/people/${person.uuid}`, { body, version });
      return telling(body.status === "active" ? t("They are on the lists.") : t("They are off the follow-up lists."));
    });
  const words = t("Someone who has died, moved or left is off the follow-up lists. Their record stays, and you can undo this.");
  const options = html("fieldset", { "aria-label": t("Follow-up") }, row(Object.entries(statuses()).map(option)));
  saveDialog(person, t("Died, moved or left"), save, html("p", {}, words), options);
}

/** On the station's own screen, the operator makes way for the person. */
export async function startVisit(person) {
  await call("POST", `/people/${person.uuid}/visit`, { waitS: 120 });
  if (onKiosk) await signOut();
  else tell(t("The kiosk is ready for {person}.", { person: namedInText(person) }));
}

export function replaceCard(person) {
  const words = t("The old card and its code stop working at once.");
  confirmFirst(about(t("Make a new card?"), person), words, t("Make a new card"), async () => {
    const card = await call("POST", `/people/${person.uuid}/card`);
    return () => showCard(person, card);
  });
}

export async function erase(person) {
  const folded = (id) => id.normalize("NFKC").trim().toLowerCase();
  const open = (await call("GET", "/alerts")).filter((each) => each.person_uuid === person.uuid && each.urgent);
  const merged = person.merged.map(namedInText).join(", ");

  async function act({ id }) {
    if (folded(id) !== folded(person.id)) throw refuse(t("That is not this person’s ID, so nothing was erased."), "id");
    await call("DELETE", `/people/${person.uuid}`, { waitS: 0 });
    addEventListener("hashchange", () => tell(t("The person is erased.")), { once: true });
    location.replace("#people");
  }

  dialogAbout(person, t("Erase this person?"), (close) =>
    form(
      act,
      // It takes the focus, so that no keyboard covers it.
      open.length > 0 &&
        html(
          "div",
          { class: "stack", tabindex: -1, autofocus: true },
          open.map((each) => note("warning", t("This open alert goes too:"), " ", alertFacts(each))),
        ),
      merged && note("warning", t("The merged records go too: {records}.", { records: merged })),
      html("p", {}, t("Their rounds, finger pricks, results and personal models go too. This cannot be undone.")),
      html("p", {}, t("Only backup sticks, downloads and the FHIR server keep copies.")),
      field(
        parts("To confirm, type their ID: {id}", { id: theirs(person.id) }),
        input("id", { required: true, dir: "auto" }),
      ),
      row(submit(t("Erase for good"), "danger"), button(t("Cancel"), close)),
    ),
  );
}
