// What a key on the screen does to a field.

const BEYOND = /^(HI|LO)$/i;

/** Gives `type(text)` and `erase()`. */
export function typistFor(field) {
  function replace(text, back) {
    if (field.hasAttribute("data-beyond") && (BEYOND.test(text) || BEYOND.test(field.value))) field.select();
    const { selectionStart: start, selectionEnd: end, value, maxLength } = field;
    const before = back && start === end ? ([...value.slice(0, start)].at(-1)?.length ?? 0) : 0;
    if (maxLength >= 0 && value.length - (end - start) + text.length > maxLength) return;
    field.setRangeText(text, start - before, end, "end");
    if (field.selectionEnd === field.value.length) field.scrollLeft = field.scrollWidth;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
  return { type: (text) => replace(text, false), erase: () => replace("", true) };
}
