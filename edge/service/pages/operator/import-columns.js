// The table in which the operator says what each of a file's columns is, and which rows to keep.

import { html } from "../common/dom.js";
import { choice, dialog, form, submit } from "./forms.js";
import { aside, button, note, row, section, table, theirs } from "./parts.js";
import { t } from "./translate.js";

const VALUES_SHOWN = 3;
const LONGEST_SHOWN = 24;

const roles = () => ({
  id: t("ID"),
  name: t("Name"),
  trait: t("Age, sex or date of birth"),
  date: t("Date"),
  time: t("Time"),
  zone: t("Time zone"),
  glucose: t("Glucose"),
  unit: t("Unit"),
  test: t("Name of the test"),
  fasting: t("Fasting"),
  fed: t("Tick: after a meal"),
  medication: t("Medication"),
  hba1c: "HbA1c",
  hba1c_date: t("Date of the HbA1c"),
  status: t("Status"),
  leave_out: t("Tick: leave the row out"),
  ignored: t("Ignored"),
});

const shortened = (value) => (value.length > LONGEST_SHOWN ? `${value.slice(0, LONGEST_SHOWN)}…` : value);

export const inSheet = (sheet, words) => [sheet && [theirs(sheet), ", "], words];

/** What the operator has said of one file. `changed` is called after each answer. */
export function columnMapping(changed) {
  const [given, filters] = [new Map(), new Map()];
  const keyOf = ({ sheet, number }) => `${sheet}#${number}`;
  const nameOf = ({ name, number }) => name || `#${number}`;

  function roleChoice(column) {
    const chosen = column.doubt ? "" : column.role;
    const options = { ...(column.doubt && { "": t("Say what this is") }), ...roles() };
    const onchange = ({ target }) => changed(given.set(keyOf(column), target.value));
    const select = html(
      "select",
      { "aria-label": nameOf(column), onchange },
      Object.entries(options).map(([value, label]) => html("option", { value, selected: value === chosen }, label)),
    );
    const why = column.doubt ? note("warning", column.doubt) : column.detail && html("small", {}, column.detail);
    return html("div", { class: "field" }, select, why);
  }

  function chooseRows(column) {
    const offered = [...new Set([...column.only, ...column.values])];
    const tick = (value, index) => choice(theirs(value), `${index}`, { checked: column.only.includes(value) });
    dialog(t("Keep only the rows with these values"), (close) => {
      const apply = (ticked) => {
        const kept = offered.filter((_, index) => index in ticked);
        // Naming a column again is what drops the filter that an earlier import left on it.
        if (!kept.length && column.only.length && !filters.has(keyOf(column))) given.set(keyOf(column), column.role);
        filters.set(keyOf(column), kept);
        close();
        return changed();
      };
      return form(apply, row(offered.map(tick)), row(submit(t("Apply")), button(t("Cancel"), close)));
    });
  }

  const cells = (column) => [
    [
      html("strong", {}, inSheet(column.sheet, theirs(nameOf(column)))),
      aside(column.values.slice(0, VALUES_SHOWN).map((value, index) => [index > 0 && " · ", theirs(shortened(value))])),
    ],
    roleChoice(column),
    column.values.length > 0 &&
      button(column.only.length ? t("Only {values}", { values: column.only.join(", ") }) : t("All rows"), () =>
        chooseRows(column),
      ),
  ];

  return {
    query: () => [
      ...[...given].map(([key, role]) => ["column", `${key}=${role}`]),
      ...[...filters].flatMap(([key, values]) => values.map((value) => ["only", `${key}=${value}`])),
    ],
    draw: (columns) =>
      section(t("Columns"), table(t("Columns"), [t("First values"), t("Read as"), t("Rows")], columns.map(cells))),
  };
}
