// Correcting a person's details, replacing their card, and erasing them.

import { html } from "../common/dom.js";
import { showCard } from "./card.js";
import { confirmFirst, dialog, field, form, input, refuse, submit } from "./forms.js";
import { button, row, tell, tellFailure, theirs } from "./parts.js";
import { personDetails, personFields } from "./person-fields.js";
import { call } from "./session.js";

export function edit(person, changed) {
  async function save(fields, close) {
    await call("PATCH", `/people/${person.uuid}`, { body: personDetails(fields) });
    close();
    tell("The details are saved.");
    await changed().catch(tellFailure);
  }

  dialog(["Edit ", theirs(person.id)], (close) =>
    form((fields) => save(fields, close), personFields(person), row(submit("Save"), button("Cancel", close))),
  );
}

export function replaceCard(person) {
  confirmFirst("Make a new card?", "The old card and its code stop working at once.", "Make a new card", async () => {
    const card = await call("POST", `/people/${person.uuid}/card`);
    return () => showCard(person, card);
  });
}

export function erase(person) {
  const folded = (id) => id.normalize("NFKC").trim().toLowerCase();

  async function act({ id }) {
    if (folded(id) !== folded(person.id)) throw refuse("That is not this person’s ID, so nothing was erased.");
    await call("DELETE", `/people/${person.uuid}`, { waitS: 0 });
    addEventListener("hashchange", () => tell("The person is erased."), { once: true });
    location.replace("#people");
  }

  dialog(["Erase ", theirs(person.name || person.id), "?"], (close) =>
    form(
      act,
      html("p", {}, "Their rounds, finger pricks, results and personal models go too. This cannot be undone."),
      html("p", {}, "Backups, downloads and the FHIR server keep their copies."),
      field(["To confirm, type their ID: ", theirs(person.id)], input("id", { required: true, dir: "auto" })),
      row(submit("Erase for good", "danger"), button("Cancel", close)),
    ),
  );
}
