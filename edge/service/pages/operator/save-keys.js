// The keys by which the daemon knows a save that is sent again, as after an answer that was lost.

import { byId } from "../common/dom.js";

/** By the dialog or page that they belong to, so that one which is opened anew starts with none. */
const unsaved = new WeakMap();

/** `crypto.randomUUID` is missing outside a secure context. */
const randomKey = () => Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(16)).join("-");

/**
 * Call `send` with a key, which stays the same until the save is known to be stored. A dialog is one save, whatever it
 * sends, and a page has one for each `action`.
 */
export async function withSaveKey(action, send) {
  const dialog = [...document.querySelectorAll("dialog")].at(-1);
  const [owner, slot] = dialog ? [dialog, ""] : [byId("view").firstElementChild, action];
  if (!unsaved.has(owner)) unsaved.set(owner, {});
  const keys = unsaved.get(owner);
  try {
    const answer = await send((keys[slot] ??= randomKey()));
    delete keys[slot];
    return answer;
  } catch (error) {
    // The operator has now been told, and a page cannot be closed like a dialog.
    if (error.code === "already_saved" && !dialog) delete keys[slot];
    throw error;
  }
}
