// Fields, forms and dialogs.

import { ApiError } from "../common/api.js";
import { fill, html } from "../common/dom.js";
import { button, note, once, row } from "./parts.js";
import { t } from "./translate.js";

/** Nothing typed here is for the browser to remember, since the next user may be a visitor. */
export const input = (name, attributes = {}) =>
  html("input", { name, autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });

export const field = (label, control, hint = null) =>
  html("label", { class: "field" }, html("span", {}, label), control, hint && html("small", {}, hint));

export const choice = (label, name, attributes) =>
  html("label", { class: "choice" }, input(name, { type: "checkbox", ...attributes }), label);

export const submit = (label, kind = "primary") => html("button", { type: "submit", class: kind }, label);

export const refuse = (message) => new ApiError("bad_input", message);

/** With a point or a comma, and in full-width digits too. Anything else is refused, and never read in part. */
export function decimal(text, what) {
  const plain = text.normalize("NFKC").trim().replace(/[,。]/, ".");
  if (!/^\d{1,4}(\.\d{1,2})?$/.test(plain))
    throw refuse(t("{what} must be a number, such as 104 or 5.8; type it again.", { what }));
  return Number(plain);
}

/** `act` gets the fields by name, and the form. If it fails, the form says why and keeps what was typed. */
export function form(act, ...content) {
  const problem = html("div", { role: "alert" });
  const element = html("form", {}, content.slice(0, -1), problem, content.at(-1));
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    once(element, async () => {
      fill(problem);
      try {
        await act(Object.fromEntries(new FormData(element)), element);
      } catch (error) {
        if (!(error instanceof ApiError)) throw error;
        fill(problem, note("warning", error.message)).scrollIntoView({ block: "nearest" });
      }
    });
  });
  return element;
}

/** `build` gets a function that closes the dialog, and gives its content. */
export function dialog(heading, build) {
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
