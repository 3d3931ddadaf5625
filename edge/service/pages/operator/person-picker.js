// Choosing another person inside a dialog, by card, ID or name.

import { fill, html } from "../common/dom.js";
import { choice, field, input } from "./forms.js";
import { aside, tellFailure } from "./parts.js";
import { call } from "./session.js";
import { t } from "./translate.js";
import { named } from "./whose.js";

const MOST_SHOWN = 4;

/** The form gets their `uuid` as `other`. `chosen()` gives them whole. `not` is the person who is never offered. */
export function personPicker(label, not) {
  const search = input("search", { type: "search", maxlength: 100, placeholder: t("Search by card, ID or name") });
  const list = html("div", { role: "group", "aria-label": t("People") });
  let [found, asked] = [[], 0];

  async function look() {
    const mine = ++asked;
    const query = new URLSearchParams({ search: search.value, limit: MOST_SHOWN + 1 });
    const people = search.value.trim() ? await call("GET", `/people?${query}`) : [];
    if (mine !== asked) return;
    found = people.filter((each) => each.uuid !== not.uuid).slice(0, MOST_SHOWN);
    const option = (each) => choice(html("span", {}, named(each)), "other", { type: "radio", value: each.uuid });
    fill(list, found.map(option), search.value.trim() && !found.length ? aside(t("Nobody was found.")) : null);
    list.firstChild?.scrollIntoView({ block: "nearest" });
  }

  search.addEventListener("input", () => look().catch(tellFailure));
  // A scanner ends with Enter, which must not save the form.
  search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  const chosen = () => found.find((each) => each.uuid === list.querySelector(":checked")?.value);
  return { element: html("div", {}, field(label, search), list), chosen };
}
