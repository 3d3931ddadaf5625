// Fields, forms and dialogs.

import { ApiError } from "../common/api.js";
import { fill, html } from "../common/dom.js";
import { button, hush, note, once, row } from "./parts.js";
import { t } from "./translate.js";

/** Nothing typed here is for the browser to remember, since the next user may be a visitor. */
export const input = (name, attributes = {}) =>
  html("input", { name, autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });

export const field = (label, control, hint = null) =>
  html("label", { class: "field" }, html("span", {}, label), control, hint && html("small", {}, hint));

export const choice = (label, name, attributes) =>
  html("label", { class: "choice" }, input(name, { type: "checkbox", ...attributes }), label);

export const submit = (label, kind = "primary") => html("button", { type: "submit", class: kind }, label);

/** `name` is that of the field which is wrong. */
export const refuse = (message, name = null) => new ApiError("bad_input", message, 0, {}, name);

/** With a point or a comma, and in full-width digits too. Anything else is refused, and never read in part. */
export function decimal(text, what, name) {
  const plain = text.normalize("NFKC").trim().replace(/[,。]/, ".");
  if (!/^\d{1,4}(\.\d{1,2})?$/.test(plain))
    throw refuse(t("{what} must be a number, such as 104 or 5.8; type it again.", { what }), name);
  return Number(plain);
}

/** Where the daemon's errors belong, by their codes. The first field that a form has is the one. */
const FIELDS_OF = {
  bad_reference: ["value"],
  bad_hba1c: ["percent", "hba1c"],
  bad_target: ["target_low_mgdl"],
  bad_date: ["day", "since"],
  bad_id: ["id"],
  person_exists: ["id"],
  bad_name: ["name"],
  operator_exists: ["name"],
  weak_password: ["password"],
  weak_pin: ["pin"],
  wrong_fingerprint: ["fingerprint"],
};

/** The browser's own complaints would be in its language, and not in the page's. */
function checkFilled(element) {
  const wrong = [...element.elements].find((each) => each.willValidate && !each.validity.valid);
  if (!wrong) return;
  const missing = { radio: t("Choose one."), checkbox: t("Tick this first."), file: t("Choose a file.") };
  const words = wrong.validity.customError ? wrong.validationMessage : (missing[wrong.type] ?? t("Fill this in."));
  throw refuse(words, wrong.name);
}

/** Puts an error under the field that it is about, or else in `problem`. */
function complain(element, problem, error) {
  const named = [error.field, ...(FIELDS_OF[error.code] ?? [])].filter(Boolean);
  const controls = named.flatMap((name) => [...element.elements].filter((each) => each.name.startsWith(name)));
  const control = controls.find((each) => named.includes(each.name)) ?? controls[0];
  const place = control?.checkVisibility() && (control.closest(".row") ?? control.closest("label"));
  const words = note("warning", error.message);
  if (!place) return fill(problem, words).scrollIntoView({ block: "nearest" });
  const beside = html("div", { role: "alert", class: "complaint", id: "complaint" }, words);
  place.after(beside);
  control.ariaInvalid = "true";
  control.setAttribute("aria-errormessage", beside.id);
  control.focus();
  return beside.scrollIntoView({ block: "nearest" });
}

/** `act` gets the fields by name, and the form. If it fails, the form says why and keeps what was typed. */
export function form(act, ...content) {
  const problem = html("div", { role: "alert" });
  const element = html("form", { novalidate: true }, content.slice(0, -1), problem, content.at(-1));
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    once(element, async () => {
      fill(problem);
      element.querySelector(".complaint")?.remove();
      for (const each of element.elements) each.ariaInvalid = null;
      try {
        checkFilled(element);
        await act(Object.fromEntries(new FormData(element)), element);
      } catch (error) {
        if (!(error instanceof ApiError)) throw error;
        complain(element, problem, error);
      }
    });
  });
  return element;
}

/** `build` gets a function that closes the dialog, and gives its content. */
export function dialog(heading, build) {
  hush(); // The news of the last action would be taken for this one's.
  const id = `dialog-${document.querySelectorAll("dialog").length}`;
  const element = html("dialog", { "aria-labelledby": id, onclose: () => element.remove() });
  const close = () => {
    element.close();
    element.remove();
  };
  document.body.append(fill(element, html("h2", { id, tabindex: -1 }, heading), build(close)));
  element.showModal();
  (element.querySelector("[autofocus], input") ?? element.firstChild).focus();
  return element;
}

export function closeDialogs() {
  for (const each of document.querySelectorAll("dialog")) each.remove();
}

/** Cancel has the focus, so that a stray Enter destroys nothing. */
export function confirmFirst(heading, words, label, act) {
  dialog(heading, (close) =>
    form(
      async () => {
        const after = await act();
        close();
        await after?.();
      },
      html("p", {}, words),
      row(submit(label, "danger"), button(t("Cancel"), close, { autofocus: true })),
    ),
  );
}
