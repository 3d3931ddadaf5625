// The kiosk's calls. On another computer they carry the key, which the page is given once as /#key=...

import { request } from "../common/api.js";

const STORED = "glucoedge.key";
const WAIT_S = 10;

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // A key may hold a bare %.
  }
}

function takeKey() {
  const given = /^#key=(.*)$/.exec(location.hash);
  if (!given) return;
  // Anything but printable ASCII is no key, and could not be sent in a header.
  localStorage.setItem(STORED, decoded(given[1]).replace(/[^ -~]/g, ""));
  history.replaceState(null, "", location.pathname);
}

takeKey();
addEventListener("hashchange", takeKey);

export function call(method, path, body, waitS = WAIT_S) {
  const key = localStorage.getItem(STORED);
  return request(method, path, { body, waitS, headers: key ? { Authorization: `Bearer ${key}` } : {} });
}
