// The imports that were stored, each of which can be undone.

import { html } from "../common/dom.js";
import { dialog, form, submit } from "./forms.js";
import { aside, button, byOperator, recordsChanged, row, section, table, tell, theirs } from "./parts.js";
import { call } from "./session.js";
import { t } from "./translate.js";

function changedSince({ changed, changed_count: count }) {
  const heading = t("Changed or used since, and so kept");
  const kinds = { person: t("Person"), reading: t("Glucose"), hba1c: "HbA1c" };
  const cells = ({ person, kind, day }) => [theirs(person), kinds[kind], day];
  const more = count > changed.length && aside(t("And {count} more.", { count: count - changed.length }));
  return count > 0 && [html("h3", {}, heading), table(heading, [t("ID"), t("Details"), t("Date")], changed.map(cells)), more];
}

async function offerUndo(id, undone) {
  const plan = await call("GET", `/imports/${id}`, { waitS: 0 });
  dialog(t("Undo this import"), (close) => {
    async function undo() {
      const { waiting } = await call("DELETE", `/imports/${id}`, { waitS: 0 });
      close();
      undone();
      recordsChanged();
      const later = waiting ? t("What was uploaded is withdrawn, and leaves once the server has been told.") : "";
      tell(`${t("The import is undone.")} ${later}`);
    }
    return form(
      undo,
      html("p", {}, t("This takes back what it added. People: {people}. Readings: {readings}. HbA1c: {hba1c}.", plan)),
      changedSince(plan),
      row(submit(t("Undo this import"), "danger"), button(t("Cancel"), close, { autofocus: true })),
    );
  });
}

/** `undone` is called after an undo. */
export function earlierImports(imports, undone) {
  const cells = (each) => [
    each.time.slice(0, 16).replace("T", " "),
    byOperator(each.operator),
    String(each.people),
    String(each.readings),
    each.undone ? t("Undone") : button(t("Undo"), () => offerUndo(each.import_id, undone)),
  ];
  const [heading, headings] = [t("Earlier imports"), [t("Date"), t("Operator"), t("People"), t("Readings"), t("Undo")]];
  return imports.length > 0 && section(heading, table(heading, headings, imports.map(cells)));
}
