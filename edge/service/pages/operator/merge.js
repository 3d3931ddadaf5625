// Merging two records of one person, and parting them again.

import { html } from "../common/dom.js";
import { confirmFirst, form, refuse, submit } from "./forms.js";
import { lastReading } from "./grades.js";
import { button, recordsChanged, row, table, tell } from "./parts.js";
import { personPicker } from "./person-picker.js";
import { call } from "./session.js";
import { t } from "./translate.js";
import { about, dialogAbout, named, namedInText } from "./whose.js";
import { medications } from "./words.js";

function confirmMerge(person, other) {
  const names = { kept: namedInText(person), other: namedInText(other) };
  const cells = (each) => [named(each), medications()[each.medication], lastReading(each.last_reading)];
  dialogAbout(person, t("Are these the same person?"), (close) =>
    form(
      async () => {
        await call("POST", `/people/${person.uuid}/merge`, { body: { other: other.uuid }, waitS: 0 });
        close();
        tell(t("{other} is now part of {kept}.", names));
        recordsChanged();
      },
      table(t("People"), [t("Person"), t("Medication"), t("Last finger prick")], [person, other].map(cells)),
      html("p", {}, t("Both cards will work. Every alert stays, and so does the more cautious medication. You can undo this.")),
      row(submit(t("Merge")), button(t("Cancel"), close, { autofocus: true })),
    ),
  );
}

export function merge(person) {
  const picker = personPicker(t("Their other record"), person);
  dialogAbout(person, t("Merge two records"), (close) =>
    form(
      () => {
        const other = picker.chosen();
        if (!other) throw refuse(t("Find the other record, and tap its name."), "search");
        close();
        confirmMerge(person, other);
      },
      picker.element,
      row(submit(t("Continue")), button(t("Cancel"), close)),
    ),
  );
}

function unmerge(person, other) {
  const names = { kept: namedInText(person), other: namedInText(other) };
  const words = t("{other} gets back what was entered on it. What was entered since the merge stays with {kept}.", names);
  confirmFirst(about(t("Undo the merge?"), person), words, t("Undo the merge"), async () => {
    await call("POST", `/people/${other.uuid}/unmerge`, { waitS: 0 });
    return () => {
      tell(t("{other} is a record of its own again.", names));
      recordsChanged();
    };
  });
}

export const mergedRecords = (person) =>
  person.merged.map((other) =>
    row(
      html("p", {}, t("Merged into this record:"), " ", named(other)),
      button(t("Undo the merge"), () => unmerge(person, other), { "data-key": `unmerge ${other.uuid}` }),
    ),
  );
