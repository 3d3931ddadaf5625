// People as a table, each with their last finger prick and a button for the next.

import { html } from "../common/dom.js";
import { lastReading } from "./grades.js";
import { pager } from "./pager.js";
import { aside, button, mark, note, table, theirs } from "./parts.js";
import { askForPrick } from "./prick.js";
import { t } from "./translate.js";
import { namedInText } from "./whose.js";
import { medications, statuses } from "./words.js";

export const personLink = ({ id, name, uuid }, key = uuid) => [
  html("a", { href: `#people/${uuid}`, "data-key": key }, theirs(name || id)),
  name && aside(theirs(id)),
];

function cells(person) {
  const label = t("Enter prick");
  const attributes = {
    class: "primary",
    "aria-label": `${label}: ${namedInText(person)}`,
    "data-key": `prick ${person.uuid}`,
  };
  return [
    [personLink(person), person.status !== "active" && mark(statuses()[person.status])],
    lastReading(person.last_reading),
    medications()[person.medication],
    html(
      "div",
      { class: "tools" },
      button(label, () => askForPrick(person), attributes),
    ),
  ];
}

export function peopleTable(people) {
  const headings = [
    t("Person"),
    t("Last finger prick"),
    t("Medication"),
    html("span", { class: "unseen" }, t("Actions")),
  ];
  return table(t("People"), headings, people.map(cells));
}

/** `query()` gives the list's own parameters, and `nobody` is said when it is empty. */
export const peoplePager = (path, query, nobody) =>
  pager({
    path,
    size: 25,
    labels: [t("Previous"), t("Next")],
    query: (last) => ({ ...query(), after: last?.id ?? "" }),
    draw: (people) => (people.length ? peopleTable(people) : note("info", nobody)),
  });
