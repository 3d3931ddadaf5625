// Calls the daemon. Every failure is an ApiError with the API's code, or `away` when no answer came.

export const API = "/api/v1";

export class ApiError extends Error {
  constructor(code, message, retryAfterS = 0, values = {}, field = null) {
    super(message);
    Object.assign(this, { code, retryAfterS, values, field });
  }
}

let speaking = {};

/** From now on the daemon's messages come in `language`, and `unanswered` is the message when none came. */
export const speak = (language, unanswered) => (speaking = { headers: { "X-Language": language }, unanswered });

const away = () =>
  new ApiError("away", speaking.unanswered ?? "The station is not answering; check that it is on, then try again.");

/** `body` is a file or goes as JSON. `read` takes the answer from the response. `waitS` 0 waits for ever. */
export async function request(method, path, { body, headers = {}, waitS = 30, read = (got) => got.json() } = {}) {
  const json = body !== undefined && !(body instanceof Blob);
  let response, failure;
  try {
    response = await fetch(API + path, {
      method,
      headers: { ...speaking.headers, ...headers, ...(json && { "Content-Type": "application/json" }) },
      body: json ? JSON.stringify(body) : body,
      signal: waitS ? AbortSignal.timeout(waitS * 1000) : null,
    });
    if (response.ok) return response.status === 204 ? null : await read(response);
    failure = (await response.json()).error;
  } catch {
    throw away();
  }
  // An error in another shape comes from a proxy that could not reach the daemon.
  if (!failure?.code) throw away();
  throw new ApiError(failure.code, failure.message, +response.headers.get("Retry-After"), failure.values, failure.field);
}

/** For `catch`, where a failed call needs no answer. A fault in the page itself still surfaces. */
export function ignoreFailure(error) {
  if (!(error instanceof ApiError)) throw error;
  return null;
}
