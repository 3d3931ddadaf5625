// Calls the daemon. Every failure is an ApiError with the API's code, or `away` when no answer came.

export const API = "/api/v1";

export class ApiError extends Error {
  constructor(code, message, retryAfterS = 0) {
    super(message);
    Object.assign(this, { code, retryAfterS });
  }
}

let translate = (english) => english;

/** From now on, the messages of failed calls pass through `translator`. */
export const translateErrorsWith = (translator) => (translate = translator);

const away = () =>
  new ApiError("away", translate("The station is not answering; check that it is on, then try again."));

/** `body` is a file or goes as JSON. `read` takes the answer from the response. `waitS` 0 waits for ever. */
export async function request(method, path, { body, headers = {}, waitS = 30, read = (got) => got.json() } = {}) {
  const json = body !== undefined && !(body instanceof Blob);
  let response, failure;
  try {
    response = await fetch(API + path, {
      method,
      headers: json ? { ...headers, "Content-Type": "application/json" } : headers,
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
  throw new ApiError(failure.code, translate(failure.message), +response.headers.get("Retry-After"));
}

/** For `catch`, where a failed call needs no answer. A fault in the page itself still surfaces. */
export function ignoreFailure(error) {
  if (!(error instanceof ApiError)) throw error;
  return null;
}
