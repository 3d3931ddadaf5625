// The operator's texts in the chosen language. A text's key is its English wording, so English needs no entry.

let catalogue = {};

export function useCatalogue(texts) {
  catalogue = texts;
}

const translated = (english) => (Object.hasOwn(catalogue, english) ? catalogue[english] : english);

/** The text with its {blanks} filled in. Write `english` as one literal, so that the tests can find it. */
export const t = (english, values = {}) => translated(english).replace(/\{(\w+)\}/g, (all, name) => values[name] ?? all);

/** The same as a list of parts, for blanks that hold elements. */
export const parts = (english, values) =>
  translated(english)
    .split(/\{(\w+)\}/)
    .map((piece, index) => (index % 2 ? values[piece] : piece));
