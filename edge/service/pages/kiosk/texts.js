// The catalogues. All are loaded at the start, so that the language can change while the daemon is away.

import { call } from "./daemon.js";

const catalogues = {};
let codes = [];
let current = "en";

export async function loadTexts() {
  codes = (await call("GET", "/texts")).map((each) => each.code);
  await Promise.all(codes.map(async (each) => (catalogues[each] ??= await call("GET", `/texts/${each}`))));
}

export function useLanguage(language) {
  current = language in catalogues ? language : "en";
  document.documentElement.lang = current;
}

export const language = () => current;

export const languages = () => codes;

export const nameOf = (each) => catalogues[each]["language.name"];

/** The text with its {blanks} filled in. Undefined for a code that is newer than this page. */
export const text = (key, values = {}) => catalogues[current][key]?.replace(/\{(\w+)\}/g, (_, name) => values[name]);
