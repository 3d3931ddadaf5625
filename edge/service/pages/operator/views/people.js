// Where a visit starts: find the person by card, ID or part of a name.

import { html } from "../../common/dom.js";
import { input } from "../forms.js";
import { tellFailure, title } from "../parts.js";
import { peoplePager } from "../people-table.js";
import { steps } from "../steps.js";
import { t } from "../translate.js";

const TYPING_PAUSE_MS = 200;

export function peopleView() {
  const label = t("Search by card, ID or name");
  const search = input("search", {
    type: "search",
    maxlength: 100,
    placeholder: label,
    "aria-label": label,
    "data-first": true,
  });
  const list = peoplePager("/people", () => ({ search: search.value }), t("Nobody was found."));
  const order = steps();
  let timer;
  search.addEventListener("input", () => {
    order.hidden = search.value !== "";
    // Alerts above and keys below would leave no room for who was found.
    if (document.documentElement.dataset.keys) top.scrollIntoView();
    clearTimeout(timer);
    timer = setTimeout(() => list.restart().catch(tellFailure), TYPING_PAUSE_MS);
  });
  // A scanner ends with Enter. The next card then replaces this one's digits.
  search.addEventListener("keydown", ({ key }) => key === "Enter" && search.select());
  const enrol = html("a", { href: "#enrol", class: "button" }, t("Enrol someone"));
  const top = title(t("People"), html("div", { class: "field search" }, search), enrol);
  const importing = html("p", {}, html("a", { href: "#import", class: "button" }, t("Import a spreadsheet")));
  return { content: [top, order, list.element, importing], load: list.load };
}
