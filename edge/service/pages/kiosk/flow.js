// What the kiosk knows between visits, and how a card begins one. The daemon decides every step of the visit itself.

import { ignoreFailure } from "../common/api.js";
import { call } from "./daemon.js";
import { Visit, storedToken } from "./visit.js";

export const CODE_DIGITS = 12;
const LOOK_EVERY_S = 2;
/** Finding a person's course may run their models over stored rounds. */
const IDENTIFY_S = 120;
/** After this, half a code, a notice and a chosen language belong to someone who has left. */
const IDLE_S = 30;

export class Flow {
  station = null;
  /** Why nobody can be measured: `sensor`, `storage` or `busy`, or else `away` or `key`, when no card can be read. */
  closed = null;
  demoPeople = null;
  visit = null;
  digits = "";
  notice = null;

  #draw;
  #language = null;
  #typedOn = null;
  #lookup = null;
  #idleTimer;
  /** Ending one visit and beginning the next must reach the daemon in that order. */
  #turn = Promise.resolve();

  constructor(draw) {
    this.#draw = draw;
  }

  get language() {
    return this.#language ?? this.visit?.view?.language ?? this.station?.language;
  }

  get checking() {
    return this.#lookup !== null;
  }

  get readsCards() {
    return !["away", "key"].includes(this.closed);
  }

  async run() {
    if (storedToken()) this.#adopt(storedToken(), null);
    for (;;) {
      await this.#look();
      await new Promise((resolve) => setTimeout(resolve, LOOK_EVERY_S * 1000));
    }
  }

  /**
   * The first digit of a scan already clears the screen, so the next person never waits beside the last result.
   * A round goes on until the whole code is in, since it may be that person's own card.
   */
  type(digit, device) {
    if (this.visit && !this.visit.measuring) this.leave();
    if (!this.readsCards) return;
    const before = this.checking || device !== this.#typedOn ? "" : this.digits;
    this.#typedOn = device;
    this.#edit(before + digit);
    if (this.digits.length === CODE_DIGITS) this.identify(this.digits);
  }

  erase() {
    if (!this.visit) this.#edit(this.digits.slice(0, -1));
  }

  clear() {
    if (!this.visit) this.#edit("");
  }

  enter() {
    if (this.digits && !this.checking) this.#edit("", this.visit ? null : { code: "short_code" });
  }

  identify(code) {
    return this.#begin("/visits", { code, guided: true });
  }

  async #begin(path, body) {
    const lookup = (this.#lookup = this.#turn.then(() => call("POST", path, body, IDENTIFY_S)));
    this.#turn = lookup.catch(ignoreFailure);
    clearTimeout(this.#idleTimer);
    this.#draw();
    const { token, error, ...view } = await lookup.catch((failure) => ({ error: failure }));
    if (this.#lookup !== lookup) return;
    if (this.visit && this.visit.token !== token) this.#drop();
    if (token && !this.visit) this.#adopt(token, view);
    this.#edit("", error ? { code: error.code, seconds: error.retryAfterS } : null);
  }

  /** An answer that ends the visit clears the screen at once, whether or not the daemon hears of it. */
  answer(name) {
    if (name === "done") this.leave();
    else if (name === "again") this.leave({ code: "scan_again" });
    else this.visit.answer(name);
  }

  leave(notice = null) {
    this.#drop();
    this.#edit("", notice);
    this.#look();
  }

  #drop() {
    const ended = this.visit.end();
    this.#turn = this.#turn.then(() => ended);
    this.visit = this.#language = null;
  }

  /** The next person's card may be half scanned, or on its way to the daemon. */
  #visitEnded() {
    if (!this.digits) return this.leave(this.visit.measuring ? { code: "interrupted" } : null);
    this.#drop();
    return this.#draw();
  }

  chooseLanguage(language) {
    this.#language = language;
    this.#mindIdle();
    this.#draw();
  }

  #edit(digits, notice = null) {
    Object.assign(this, { digits, notice });
    this.#lookup = null;
    this.#mindIdle();
    this.#draw();
  }

  #mindIdle() {
    clearTimeout(this.#idleTimer);
    this.#idleTimer = setTimeout(() => {
      if (this.checking) return;
      this.digits = "";
      if (this.visit) return;
      this.notice = this.#language = null;
      this.#draw();
    }, IDLE_S * 1000);
  }

  #adopt(token, view) {
    this.visit = new Visit(token, view, {
      changed: (trace) => this.#draw(trace),
      over: () => this.#visitEnded(),
    });
  }

  async #look() {
    await this.#turn;
    // If it ends before the answer comes, it is still this visit that made the station busy.
    const visiting = this.visit !== null;
    try {
      const station = await call("GET", "/station");
      // A demo that has been started again has new codes. A station on sim:// is simulated, yet has no demo people.
      if (station.demo && (!this.station || this.closed === "away")) {
        this.demoPeople = (await call("GET", "/demo").catch(ignoreFailure))?.people ?? null;
      }
      if (!station.demo) this.demoPeople = null;
      this.station = station;
      this.closed = station.problem ?? (station.busy && !this.visit && !visiting ? "busy" : null);
      if (station.called && !this.visit && !this.checking) this.#begin("/visits/called?guided=true");
    } catch (error) {
      ignoreFailure(error);
      this.closed = error.code === "key_needed" ? "key" : "away";
    }
    this.#draw();
  }
}
