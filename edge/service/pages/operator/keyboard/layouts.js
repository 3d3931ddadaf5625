// The keys of the keypad and of the keyboard.

import { fill, html, svg } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { t } from "../translate.js";

/** Four rows each, of at most 11, 13, 11 and 7 keys. Between them they have every character of ASCII. */
const LAYERS = {
  letters: ["1234567890-", "qwertyuiop'@/", "asdfghjkl,.", "zxcvbnm"],
  symbols: ["1234567890-", '!"#$%&()*+:;/', "<=>?[\\]^_,.", "`{|}~¿¡"],
  accents: ["1234567890-", "áàâäãåæçéèêëẽ", "íìîïñóòôöõø", "œúùûüÿ’"],
};
const SIGNS = { shift: "M12 3l9 10h-5v8H8v-8H3z", hide: "M5 9l7 7 7-7" };

const sign = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: SIGNS[name] }));

const key = (label, onclick, attributes = {}) =>
  html("button", { type: "button", tabindex: -1, onclick, ...attributes }, label);

const control = (label, onclick, name, wide = false) =>
  key(label, onclick, { class: wide ? "control wide" : "control", "aria-label": name });

/** `actions` has `type`, `erase`, `next` and `hide`. */
export function keypad(actions, { point, beyond }) {
  const typing = (text) => key(text, () => actions.type(text));
  return [
    [..."123456789"].map(typing),
    point ? typing(".") : html("span"),
    typing("0"),
    control(icon("erase"), actions.erase, t("Backspace")),
    beyond ? ["LO", "HI"].map(typing) : control(t("Next field"), actions.next, null, true),
    control(sign("hide"), actions.hide, t("Put the keys away")),
  ];
}

export function keyboard(actions) {
  const element = html("div", { class: "rows" });

  function draw(layer, shifted) {
    const letter = (text) =>
      key(text, () => {
        actions.type(text);
        if (shifted) draw(layer, false);
      });
    const toggle = (name, label, words) =>
      key(label, () => draw(layer === name ? "letters" : name, shifted), {
        class: "control",
        "aria-label": `${label} ${words}`,
        "aria-pressed": String(layer === name),
      });
    const shift = { class: "control", "aria-label": t("Shift"), "aria-pressed": String(shifted) };
    const rows = LAYERS[layer].map((row) => [...(shifted ? row.toUpperCase() : row)].map(letter));
    fill(
      element,
      [rows[0], control(icon("erase"), actions.erase, t("Backspace"), true)],
      rows[1],
      [key(sign("shift"), () => draw(layer, !shifted), shift), rows[2]],
      control(sign("hide"), actions.hide, t("Put the keys away")),
      [toggle("symbols", "#+=", t("Symbols")), toggle("accents", "áñç", t("Accents")), rows[3]],
      control(t("Space"), () => actions.type(" "), null, true),
      control(t("Next field"), actions.next, null, true),
    );
  }

  draw("letters", false);
  return element;
}
