import { ignoreFailure, request } from "../../common/api.js";
import { html } from "../../common/dom.js";
import { field, form, input, submit } from "../forms.js";
import { button, note, row, title } from "../parts.js";
import { session, signIn } from "../session.js";

/** A visitor who taps "Operator" must not leave the kiosk on this page. */
const RETURN_S = 60;
const RETRY_S = 2;

/** Only once the daemon answers, or the screen would be left on the browser's own error page. */
export async function toKiosk() {
  const answered = await request("GET", "/texts/en").catch(ignoreFailure);
  if (session) return;
  if (answered) location.replace("/");
  else setTimeout(toKiosk, RETRY_S * 1000);
}

function returnWhenIdle(element) {
  let timer;
  const wait = () => {
    clearTimeout(timer);
    timer = setTimeout(() => element.isConnected && toKiosk(), RETURN_S * 1000);
  };
  element.addEventListener("input", wait);
  wait();
}

export function signInView(why, onKiosk) {
  // A password that the kiosk's browser remembered would let every visitor in.
  const remembered = (autocomplete) => (onKiosk ? {} : { autocomplete });
  const element = form(
    ({ name, password }) => signIn(name, password),
    field("Name", input("name", { required: true, "data-first": true, ...remembered("username") })),
    field("Password", input("password", { type: "password", required: true, ...remembered("current-password") })),
    row(submit("Sign in"), onKiosk && button("Back to the kiosk", toKiosk)),
  );
  if (onKiosk) returnWhenIdle(element);
  return {
    content: html("div", { class: "stack narrow" }, title("Operator sign-in"), why && note("info", why), element),
  };
}
