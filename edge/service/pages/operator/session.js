// Who is signed in, and the calls made in their name. The token stays in a cookie that scripts cannot read.

import { API, ApiError, ignoreFailure, request } from "../common/api.js";
import { withSaveKey } from "./save-keys.js";
import { onKiosk } from "./screen.js";
import { t } from "./translate.js";

/** Touches are told to the daemon this often, so that filling in a long form counts as use. */
const TELL_USE_S = 5;
/** Long enough to copy a secret key by hand. */
const COPYING_S = 600;

/** The daemon's description of the session, or null. */
export let session = null;
let usedAtMs = 0;
let onChange;

function become(next, why = null) {
  session = next;
  usedAtMs = performance.now();
  onChange(why);
}

const idleS = () => (performance.now() - usedAtMs) / 1000;

function noteUse() {
  if (!session || idleS() < TELL_USE_S || lockIfIdle()) return;
  usedAtMs = performance.now();
  call("GET", "/session").catch(ignoreFailure);
}

/** The daemon ends the session by itself. This clears the public screen on time, even if the daemon hangs. */
function lockIfIdle() {
  const idle = session?.kiosk && idleS() >= session.idle_s;
  if (idle) leave();
  return idle;
}

/**
 * Keep the session alive while a dialog shows what takes long to copy or read out. If it would have locked meanwhile, it locks
 * as the dialog closes, since whoever closes it may be a visitor.
 */
export function stayOpenFor(element) {
  const openedAtMs = performance.now();
  let [touchedAtMs, overstayed] = [openedAtMs, false];
  element.addEventListener("pointerdown", () => (touchedAtMs = performance.now()));
  const timer = setInterval(() => {
    const secondsSince = (ms) => (performance.now() - ms) / 1000;
    overstayed ||= session?.kiosk && secondsSince(touchedAtMs) >= session.idle_s;
    if (session && element.isConnected && secondsSince(openedAtMs) < COPYING_S) return noteUse();
    clearInterval(timer);
    return session && overstayed && leave();
  }, 250);
  return element;
}

/** An operator's name with its capitals. */
export const operatorName = (name) => (Object.hasOwn(session?.spellings ?? {}, name) ? session.spellings[name] : name);

/** The request outlives the page, so whoever next taps "Operator" at the kiosk finds it locked. */
function leave() {
  fetch(`${API}/operator/session`, { method: "DELETE", keepalive: true }).catch(() => null);
  become(null, t("Your session has ended. Sign in again."));
}

/** `changed` is called now, and at each signing in or out, with the reason if it was not the operator's doing. */
export async function watchSession(changed) {
  onChange = changed;
  for (const kind of ["pointerdown", "keydown", "wheel"]) addEventListener(kind, noteUse, { capture: true, passive: true });
  // Choosing a language reloads the page, which is not leaving it.
  let reloading = false;
  window.navigation?.addEventListener("navigate", (event) => (reloading = event.navigationType === "reload"));
  addEventListener("pagehide", () => session?.kiosk && !reloading && leave());
  setInterval(lockIfIdle, 1000);
  become(await request("GET", "/operator/session").catch(ignoreFailure));
}

/** After a change to the settings or to the operator's own role. */
export async function renewSession() {
  become(await call("GET", "/session"));
}

/** Take up a changed unit, role or station's name. Under a dialog that waits, and the daemon refuses the old unit. */
export async function followSession() {
  const now = await call("GET", "/session", { background: true });
  if (document.querySelector("dialog") || Object.keys(now).every((key) => JSON.stringify(now[key]) === JSON.stringify(session[key]))) return;
  takeUp(now, now.unit !== session.unit && t("The station’s unit is now {unit}.", now));
}

/** The session stays the same one, so that the answers to calls under way still count. */
function takeUp(now, news) {
  Object.assign(session, now);
  onChange(news);
}

async function begin(path, body) {
  become({ ...(await request("POST", path, { body })), token: undefined });
}

export const signIn = (name, password) => begin("/operator/session", { name, password, kiosk: onKiosk });

export const signInByCard = ({ code, pin }) => begin("/operator/session/card", { code, pin });

export async function signOut() {
  const minutes = session.idle_s / 60;
  const unheard = t("The station did not answer, so the session may stay open for {minutes} min.", { minutes });
  const failure = await request("DELETE", "/operator/session", { waitS: 10 }).catch((error) => error);
  become(null, failure && unheard);
}

/**
 * Every write says which unit the page showed and, unless it `saves` nothing, has a key. `version` is that of the
 * record which it changes.
 */
export async function call(method, path, { version, saves = true, ...options } = {}) {
  if (method === "GET") return send(method, path, options);
  const address = version === undefined ? path : `${path}?${new URLSearchParams({ version })}`;
  const headers = { ...options.headers, ...(session && { "X-Unit": session.unit }) };
  const write = (key) =>
    send(method, address, { ...options, headers: { ...headers, ...(key && { "Idempotency-Key": key }) } });
  try {
    return await (saves ? withSaveKey(`${method} ${path}`, write) : write());
  } catch (error) {
    if (error.code === "unit_changed") takeUp(await send("GET", "/session"), error.message);
    throw error;
  }
}

/** A `background` call is one that nobody asked for, and does not keep the session alive. */
async function send(method, path, { background = false, ...options } = {}) {
  const caller = session;
  try {
    const sentAtMs = performance.now();
    const headers = { ...options.headers, ...(background && { "X-Background": "1" }) };
    const answer = await request(method, `/operator${path}`, { ...options, headers });
    // An answer that comes after signing out must not put records back on the page.
    if (session !== caller) throw new ApiError("signed_out", t("Your session has ended. Sign in again."));
    if (!background) usedAtMs = Math.max(usedAtMs, sentAtMs);
    return answer;
  } catch (error) {
    const lapsed = caller && error.code === "away" && idleS() > caller.idle_s;
    if (caller && session === caller && (lapsed || error.code === "signed_out")) {
      become(null, t("Your session has ended. Sign in again."));
    }
    throw error;
  }
}
