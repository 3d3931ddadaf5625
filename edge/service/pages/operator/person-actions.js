// What an operator does for one person, apart from finger pricks.

import { html } from "../common/dom.js";
import { inMgdl } from "../common/units.js";
import { showCard } from "./card.js";
import { confirmFirst, decimal, field, form, input, refuse, submit } from "./forms.js";
import { button, recordsChanged, row, tell, theirs } from "./parts.js";
import { personDetails, personFields } from "./person-fields.js";
import { onKiosk } from "./screen.js";
import { call, session, signOut } from "./session.js";
import { changeDetails } from "./stale.js";
import { parts, t } from "./translate.js";
import { about, dialogAbout, namedInText } from "./whose.js";
import { glucose } from "./words.js";

const dayInput = (name) => input(name, { type: "date", max: "2099-12-31" });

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
    if (body.medication && fields.since) body.medication_since = fields.since;
    for (const key of Object.keys(targets).filter((each) => fields[each].trim() !== written(each))) {
      body[key] = fields[key].trim() ? inMgdl(decimal(fields[key], t("The target")), session.unit) : null;
    }
    if (!Object.keys(body).length) return telling(t("Nothing was changed."));
    return changeDetails(person, body, async (version) => {
      await call("PATCH", `/people/${person.uuid}`, { body, version });
      return telling(t("The details are saved."));
    });
  }

  const since = field(t("Changed on, if not today"), dayInput("since"));
  since.hidden = true;
  const target = ([key, label]) =>
    field(label, input(key, { inputmode: "decimal", value: written(key) }), t("Empty for the site’s level."));
  const fields = html(
    "div",
    { class: "stack" },
    personFields(person, { afterMedication: since }),
    row(Object.entries(targets).map(target)),
  );
  fields.addEventListener(
    "change",
    ({ target: { name, value } }) => name === "medication" && (since.hidden = value === person.medication),
  );
  // Not a field, whose keyboard would cover the rest before anything is chosen.
  Object.assign(fields, { tabIndex: -1, autofocus: true });
  saveDialog(person, t("Edit"), save, fields);
}

export function addHba1c(person) {
  async function save({ percent, day }) {
    await call("POST", `/people/${person.uuid}/hba1c`, {
      body: { percent: decimal(percent, "HbA1c"), day: day || null },
    });
    return telling(t("The HbA1c is saved."));
  }

  const percent = field(t("HbA1c, in %"), input("percent", { inputmode: "decimal", required: true }));
  saveDialog(person, t("Laboratory HbA1c"), save, percent, field(t("Day of the test, if not today"), dayInput("day")));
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

export function erase(person) {
  const folded = (id) => id.normalize("NFKC").trim().toLowerCase();

  async function act({ id }) {
    if (folded(id) !== folded(person.id)) throw refuse(t("That is not this person’s ID, so nothing was erased."));
    await call("DELETE", `/people/${person.uuid}`, { waitS: 0 });
    addEventListener("hashchange", () => tell(t("The person is erased.")), { once: true });
    location.replace("#people");
  }

  dialogAbout(person, t("Erase this person?"), (close) =>
    form(
      act,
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
