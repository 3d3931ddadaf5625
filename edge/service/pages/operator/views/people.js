import { html } from "../../common/dom.js";
import { field, input } from "../forms.js";
import { pager } from "../pager.js";
import { note, table, tellFailure, theirs, title } from "../parts.js";
import { t } from "../translate.js";
import { medications } from "../words.js";

const TYPING_PAUSE_MS = 200;

const cells = (person) => [
  html("a", { href: `#people/${person.uuid}`, "data-key": person.uuid }, theirs(person.id)),
  theirs(person.name),
  medications()[person.medication],
  person.training_rounds,
];

export function peopleView() {
  const search = input("search", { type: "search", maxlength: 100 });
  const list = pager({
    path: "/people",
    size: 25,
    labels: ["Previous", "Next"],
    query: (last) => ({ search: search.value, after: last?.id ?? "" }),
    draw: (people) =>
      people.length
        ? table("People", ["ID", "Name", "Medication", "Training rounds"], people.map(cells))
        : note("info", "Nobody was found."),
  });
  let timer;
  search.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => list.restart().catch(tellFailure), TYPING_PAUSE_MS);
  });
  const enrol = html("a", { href: "#enrol", class: "button primary" }, "Enrol someone");
  const importing = html("a", { href: "#import", class: "button" }, t("Import"));
  return { content: [title("People", enrol, importing), field("Search by ID or name", search), list.element], load: list.load };
}
