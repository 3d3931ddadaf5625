// The operator's texts in the chosen language. A text's key is its English wording, so English needs no entry.
// The daemon is asked for its own messages in the same language.

import { ignoreFailure, request, speak } from "../common/api.js";

const STORED = "glucoedge.language";
const BLANK = /\{(\w+)\}/g;
let catalogue = {};

/** Every language that the station has: its `code`, its own `name`, and a `note` on who translated it. */
export let languages = [];
export let language = "en";

const filled = (text, values) => text.replace(BLANK, (all, name) => values[name] ?? all);

/** Take up this browser's chosen language, or else the station's. With the daemon away, the language stays as it is. */
export async function loadLanguage(chosen = localStorage.getItem(STORED)) {
  languages = (await request("GET", "/texts").catch(ignoreFailure)) ?? languages;
  const wanted = languages.find((each) => each.code === chosen) ?? languages.find((each) => each.default);
  const texts = wanted && (await request("GET", `/texts/${wanted.code}/operator`).catch(ignoreFailure));
  if (!texts) return;
  language = document.documentElement.lang = wanted.code;
  catalogue = texts.operator;
  speak(language, t("The station is not answering; check that it is on, then try again."));
}

export const rememberLanguage = (code) => localStorage.setItem(STORED, code);

const translated = (english) => (Object.hasOwn(catalogue, english) ? catalogue[english] : english);

/** The text with its {blanks} filled in. Write `english` as one literal, so that the tests can find it. */
export const t = (english, values = {}) => filled(translated(english), values);

/** The same as a list of parts, for blanks that hold elements. */
export const parts = (english, values) =>
  translated(english)
    .split(BLANK)
    .map((piece, index) => (index % 2 ? values[piece] : piece));
