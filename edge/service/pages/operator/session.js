// Who is signed in, and the calls made in their name. The token stays in a cookie that scripts cannot read.

import { ApiError, ignoreFailure, request } from "../common/api.js";

/** The daemon's description of the session, or null. */
export let session = null;
let usedAtMs = 0;
let onChange;

function become(next, why = null) {
  session = next;
  usedAtMs = performance.now();
  onChange(why);
}

/** `changed` is called now, and at each signing in or out, with the reason if it was not the operator's doing. */
export async function watchSession(changed) {
  onChange = changed;
  become(await request("GET", "/operator/session").catch(ignoreFailure));
}

export async function signIn(name, password) {
  const answer = await request("POST", "/operator/session", { body: { name, password } });
  become({ ...answer, token: undefined });
}

export async function signOut() {
  const unheard = `The station did not answer, so the session may stay open for ${session.idle_s / 60} minutes.`;
  const failure = await request("DELETE", "/operator/session", { waitS: 10 }).catch((error) => error);
  become(null, failure && unheard);
}

/** A `background` call is one that nobody asked for, and does not keep the session alive. */
export async function call(method, path, { background = false, ...options } = {}) {
  const caller = session;
  try {
    const headers = background ? { "X-Background": "1" } : {};
    const answer = await request(method, `/operator${path}`, { ...options, headers });
    // An answer that comes after signing out must not put records back on the page.
    if (session !== caller) throw new ApiError("signed_out", "The session has ended; sign in again.");
    if (!background) usedAtMs = performance.now();
    return answer;
  } catch (error) {
    const lapsed = caller && error.code === "away" && performance.now() - usedAtMs > caller.idle_s * 1000;
    if (caller && session === caller && (lapsed || error.code === "signed_out")) {
      become(null, "Your session has ended. Sign in again.");
    }
    throw error;
  }
}
