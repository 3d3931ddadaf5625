// The locked screen: signing in by card and PIN or by password, and a banner while alerts wait.

import { ignoreFailure, request } from "../../common/api.js";
import { fill, html } from "../../common/dom.js";
import { field, form, input, submit } from "../forms.js";
import { button, note, redrawer, row, title } from "../parts.js";
import { onKiosk } from "../screen.js";
import { session, signIn, signInByCard } from "../session.js";
import { t } from "../translate.js";

/** A visitor who taps "Operator" must not leave the kiosk on this page. */
const RETURN_S = 60;
const RETRY_S = 2;
const LOOK_S = 3;
const CODE_DIGITS = 12;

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

/** It names nobody. Another computer is not told of alerts before it signs in. */
function alertBanner() {
  const element = html("div", { class: "waiting-alerts", role: "status" });
  const draw = redrawer(element, (any) => any && note("warning", t("An alert needs an operator now. Sign in.")));
  async function look() {
    const station = await request("GET", "/station").catch(ignoreFailure);
    if (station) draw(station.alerts > 0);
    setTimeout(() => element.isConnected && look(), LOOK_S * 1000);
  }
  look();
  return element;
}

function cardForm(others) {
  const digits = { type: "password", inputmode: "numeric", required: true };
  const code = input("code", { ...digits, "data-first": true });
  const pin = input("pin", { ...digits, maxlength: 8 });
  const moveOn = () => code.value.replace(/\D/g, "").length >= CODE_DIGITS && pin.focus();
  code.addEventListener("input", moveOn);
  // A scanner assumes a layout that may not be in use, so its keys are told by their place.
  code.addEventListener("keydown", (event) => {
    const digit = /^Digit(\d)$/.exec(event.code)?.[1];
    if (!digit || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    code.setRangeText(digit, code.selectionStart, code.selectionEnd, "end");
    moveOn();
  });
  // The Enter that ends a scan.
  pin.addEventListener("keydown", (event) => event.key === "Enter" && !pin.value && event.preventDefault());

  async function act(body, element) {
    try {
      await signInByCard(body);
    } catch (error) {
      element.reset();
      code.focus();
      throw error;
    }
  }

  const fields = row(field(t("Card"), code, t("Scan it, or type its 12 digits.")), field(t("PIN"), pin));
  return form(act, fields, row(submit(t("Sign in")), others));
}

function passwordForm(others) {
  // A password that the kiosk's browser remembered would let every visitor in.
  const remembered = (autocomplete) => (onKiosk ? {} : { autocomplete });
  return form(
    ({ name, password }) => signIn(name, password),
    row(
      field(t("Name"), input("name", { required: true, "data-first": true, ...remembered("username") })),
      field(t("Password"), input("password", { type: "password", required: true, ...remembered("current-password") })),
    ),
    row(submit(t("Sign in")), others),
  );
}

/** `entrance` is the answer of GET /entrance. */
export function signInView(why, entrance) {
  const holder = html("div");
  const cards = onKiosk && entrance.cards;

  function draw(byCard) {
    const others = [
      cards && button(byCard ? t("Use a password") : t("Use a card"), () => draw(!byCard)),
      onKiosk && button(t("Back to the kiosk"), toKiosk),
    ];
    fill(holder, byCard ? cardForm(others) : passwordForm(others));
    holder.querySelector("[data-first]").focus();
  }

  draw(cards);
  if (onKiosk) returnWhenIdle(holder);
  const banner = entrance.own_screen && alertBanner();
  const heading = title(t("Operator sign-in"));
  return { content: html("div", { class: "stack entrance" }, banner, heading, why && note("info", why), holder) };
}
