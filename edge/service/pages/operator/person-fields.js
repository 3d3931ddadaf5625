// A person's details, as they are asked for at enrolment and when they are corrected.

import { html } from "../common/dom.js";
import { choice, decimal, field, input } from "./forms.js";
import { row } from "./parts.js";
import { kioskLanguages, medications } from "./words.js";

/** Medication starts unchosen, because the shared models are not valid with any. */
export function personFields(person = {}, idField = null) {
  const medication = ([value, label]) =>
    choice(label, "medication", { type: "radio", value, required: true, checked: value === person.medication });
  const language = ([value, label]) => html("option", { value, selected: value === person.language }, label);
  return [
    row(idField, field("Name (optional)", input("name", { value: person.name, dir: "auto" }), "The kiosk shows it.")),
    html("fieldset", {}, html("legend", {}, "Diabetes medication"), row(Object.entries(medications()).map(medication))),
    row(
      field("Kiosk language", html("select", { name: "language" }, Object.entries(kioskLanguages()).map(language))),
      field(
        "Laboratory HbA1c, in % (optional)",
        input("hba1c", { inputmode: "decimal", value: person.hba1c_percent }),
        "Only for training models.",
      ),
    ),
  ];
}

export const personDetails = ({ name, medication, language, hba1c }) => ({
  name,
  medication,
  language: language || null,
  hba1c_percent: hba1c.trim() ? decimal(hba1c, "HbA1c") : null,
});
