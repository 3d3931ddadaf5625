// A person's details, as they are asked for at enrolment and when they are corrected.

import { html } from "../common/dom.js";
import { choice, field, input } from "./forms.js";
import { row } from "./parts.js";
import { t } from "./translate.js";
import { kioskLanguages, medications } from "./words.js";

/** Medication starts unchosen, because the shared models are not valid with any. */
export function personFields(person, { beforeName, afterMedication, afterLanguage }) {
  const medication = ([value, label]) =>
    choice(label, "medication", { type: "radio", value, required: true, checked: value === person.medication });
  const language = ([value, label]) => html("option", { value, selected: value === person.language }, label);
  return [
    row(
      beforeName,
      field(t("Name (optional)"), input("name", { value: person.name, dir: "auto" }), t("The kiosk shows it.")),
    ),
    html(
      "fieldset",
      {},
      html("legend", {}, t("Diabetes medication")),
      row(Object.entries(medications()).map(medication)),
    ),
    afterMedication,
    row(
      field(t("Kiosk language"), html("select", { name: "language" }, Object.entries(kioskLanguages()).map(language))),
      afterLanguage,
    ),
  ];
}

export const personDetails = ({ name, medication, language }) => ({ name, medication, language: language || null });
