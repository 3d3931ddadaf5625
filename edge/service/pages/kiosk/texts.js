// The catalogues. All are loaded at the start, so that the language can change while the daemon is away.

import { call } from "./daemon.js";

const LANGUAGES = ["en", "zh-Hant"];
const catalogues = {};
let current = LANGUAGES[0];

export async function loadTexts() {
  await Promise.all(LANGUAGES.map(async (each) => (catalogues[each] ??= await call("GET", `/texts/${each}`))));
}

export function useLanguage(language) {
  current = language in catalogues ? language : LANGUAGES[0];
  document.documentElement.lang = current;
}

export const language = () => current;

export const nextLanguage = () => LANGUAGES[(LANGUAGES.indexOf(current) + 1) % LANGUAGES.length];

export const nameOf = (each) => catalogues[each]["language.name"];

/** The text with its {blanks} filled in. Undefined for a code that is newer than this page. */
export const text = (key, values = {}) => catalogues[current][key]?.replace(/\{(\w+)\}/g, (_, name) => values[name]);
