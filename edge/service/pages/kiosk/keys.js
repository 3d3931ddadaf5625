// A scanner or a keyboard. Keys are told by their place, because a scanner assumes a layout that may not be in use.

const SEPARATORS = ["Enter", "NumpadEnter", "Space"];
const MODIFIERS = ["Shift", "CapsLock", "NumLock"];

/** Keyboards drawn on a screen have no places, and give only the character. */
const digitOf = (event) => (/^(?:Digit|Numpad)(\d)$/.exec(event.code) ?? /^(\d)$/.exec(event.key))?.[1];

export function listenForKeys({ digit, enter, erase, clear }) {
  // The Enter that ends a scan must not press whichever button has the focus, such as Cancel.
  let afterDigit = false;
  addEventListener("pointerdown", () => (afterDigit = false));
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.altKey || event.metaKey || MODIFIERS.includes(event.key)) return;
    const typed = digitOf(event);
    if (typed) {
      event.preventDefault();
      afterDigit = true;
      if (!event.repeat) digit(typed);
    } else if (afterDigit && SEPARATORS.includes(event.code)) {
      event.preventDefault();
      if (event.code !== "Space") enter();
    } else {
      afterDigit = false;
      if (event.key === "Backspace") erase();
      if (event.key === "Escape") clear();
    }
  });
}
