// Puts keys on the screen for whichever field is being typed in, where there is no keyboard.
// `inputmode` "decimal" or "numeric" asks for the keypad, and `data-beyond` adds HI and LO to it.

import { fill, html } from "../../common/dom.js";
import { onKiosk } from "../screen.js";
import { t } from "../translate.js";
import { keyboard, keypad } from "./layouts.js";
import { typistFor } from "./typing.js";

const TYPES = ["text", "search", "password", "url", "tel"];
const FIELDS = `:is(textarea, input:not([type]), ${TYPES.map((type) => `[type="${type}"]`)}):read-write`;
/** A phone's own keyboard has the owner's script, so there only the keypad is ours. */
const hasOwnKeyboard = /Android|iPhone|iPad/.test(navigator.userAgent);

// A popover lies over a modal dialog, and takes taps as long as it is that dialog's child.
const dock = html("div", { id: "keys", popover: "manual", role: "group" });
let field = null;
let pressing = false;
let afterPress = null;

const wanted = () => onKiosk || (navigator.maxTouchPoints > 0 && !matchMedia("(any-pointer: fine)").matches);
const modeOf = (each) => each.dataset.inputmode ?? each.inputMode;
const isDecimal = (each) => modeOf(each) === "decimal" || each.hasAttribute("data-beyond");
const takesKeypad = (each) => isDecimal(each) || modeOf(each) === "numeric";
const isOurs = (each) => wanted() && each.matches?.(FIELDS) && (takesKeypad(each) || !hasOwnKeyboard);

function hide() {
  field = null;
  dock.remove();
  delete document.documentElement.dataset.keys;
}

function next() {
  const fields = [...(field.form?.querySelectorAll(FIELDS) ?? [])].filter((each) => each.checkVisibility());
  const following = fields[fields.indexOf(field) + 1];
  if (!following) return hide();
  following.focus();
  return show(following);
}

function show(target) {
  if (field === target || !target.isConnected) return;
  field = target;
  const pad = takesKeypad(target);
  const typist = typistFor(target);
  const focused = (act) => (text) => {
    target.focus();
    act(text);
  };
  const actions = { type: focused(typist.type), erase: focused(typist.erase), next, hide };
  const extras = { point: isDecimal(target), beyond: target.hasAttribute("data-beyond") };
  fill(dock, pad ? keypad(actions, extras) : keyboard(actions));
  dock.ariaLabel = pad ? t("Keypad") : t("Keyboard");
  document.documentElement.dataset.keys = pad ? "pad" : "letters";
  (target.closest("dialog, main, aside") ?? document.body).append(dock);
  dock.showPopover();
  // After the browser's own scroll to a field that takes the focus, which would undo this one.
  queueMicrotask(() => {
    (target.closest(".field") ?? target).scrollIntoView({ block: "nearest" });
    target.scrollIntoView({ block: "nearest" });
  });
}

/** The page must not move under a finger, or the tap would end on something else. */
function whenReleased(act) {
  if (pressing) afterPress = act;
  else act();
}

function focusMoved({ target }) {
  if (isOurs(target)) {
    target.dataset.inputmode = modeOf(target);
    target.inputMode = "none";
    // A list that opens with the focus on its search field is not covered until that field is tapped.
    if (field?.isConnected || takesKeypad(target) || target.closest("dialog")) whenReleased(() => show(target));
  } else if (field && !field.form?.contains(target)) whenReleased(hide);
}

function release() {
  const act = afterPress;
  [pressing, afterPress] = [false, null];
  if (act) setTimeout(act);
}

export function offerKeys() {
  dock.addEventListener("mousedown", (event) => event.preventDefault());
  addEventListener("mousedown", ({ target }) => (pressing = !target.closest("select")), true);
  addEventListener("mouseup", release, true);
  addEventListener("focusin", focusMoved);
  addEventListener("click", ({ target }) => isOurs(target) && show(target));
  new MutationObserver(() => field && !(field.isConnected && dock.isConnected) && hide()).observe(document.body, {
    childList: true,
    subtree: true,
  });
}
