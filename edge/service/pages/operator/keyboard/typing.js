// What a key on the screen does to a field.

const MASKS = { date: "YYYY-MM-DD", month: "YYYY-MM", time: "hh:mm", "datetime-local": "YYYY-MM-DD hh:mm" };
const BEYOND = /^(HI|LO)$/i;

const announce = (field) => field.dispatchEvent(new Event("input", { bubbles: true }));

function textTypist(field) {
  function replace(text, back) {
    if (field.hasAttribute("data-beyond") && (BEYOND.test(text) || BEYOND.test(field.value))) field.select();
    const { selectionStart: start, selectionEnd: end, value, maxLength } = field;
    const before = back && start === end ? ([...value.slice(0, start)].at(-1)?.length ?? 0) : 0;
    if (maxLength >= 0 && value.length - (end - start) + text.length > maxLength) return;
    field.setRangeText(text, start - before, end, "end");
    if (field.selectionEnd === field.value.length) field.scrollLeft = field.scrollWidth;
    announce(field);
  }
  return { type: (text) => replace(text, false), erase: () => replace("", true), shown: () => null };
}

/** A date or a number field holds only whole values, so what is typed so far is kept here and shown over the keys. */
function wholeTypist(field, unfinished) {
  const mask = MASKS[field.type];
  const longest = mask ? mask.match(/[a-z]/gi).length : 12;
  let typed = "";

  function shown() {
    const digits = [...typed];
    return mask ? mask.replace(/[a-z]/gi, (blank) => digits.shift() ?? blank) : typed;
  }

  function set(next) {
    typed = next;
    field.value = mask ? (typed.length === longest ? shown().replace(" ", "T") : "") : typed.replace(/\.$/, "");
    // Or half a date would pass for one that was left empty.
    field.setCustomValidity(typed && !field.value ? unfinished : "");
    announce(field);
  }

  field.addEventListener("change", () => field.setCustomValidity(""));
  return {
    type: (text) => set((typed.length < longest ? typed : "") + text),
    erase: () => set((typed || (mask ? field.value.replace(/\D/g, "") : field.value)).slice(0, -1)),
    shown,
  };
}

export const isMasked = (field) => Object.hasOwn(MASKS, field.type);

/** Gives `type(text)`, `erase()` and `shown()`. `unfinished` is the complaint about half a date. */
export const typistFor = (field, unfinished) =>
  field.selectionStart === null ? wholeTypist(field, unfinished) : textTypist(field);
