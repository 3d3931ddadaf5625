// Follows one visit. Only its token is stored, so a reload asks the daemon for the rest, and finds none once it is over.

import { API, ignoreFailure } from "../common/api.js";
import { call } from "./daemon.js";

const STORED = "glucoedge.visit";
const SILENCE_S = 4;
const RETRY_S = 1;
/** How long a measurement's screen waits for a daemon that has gone quiet. */
const GIVE_UP_S = 60;

export const storedToken = () => sessionStorage.getItem(STORED);

export class Visit {
  token;
  /** The daemon's last word on the visit. Null after a reload, until it answers. */
  view = null;
  away = false;
  /** This try has got as far as recording. */
  begun = false;

  #path;
  #listener;
  #stream;
  #checkTimer;
  #clearTimer;
  #clearsAtMs;
  #closed = false;

  /** `listener` has `changed(trace)` and `over()`. Neither is called after `end`, however late an answer comes. */
  constructor(token, view, listener) {
    sessionStorage.setItem(STORED, token);
    this.#path = `/visits/${encodeURIComponent(token)}`;
    this.token = token;
    this.#listener = listener;
    this.view = view;
    this.#clearIn(view?.clears_in_s ?? GIVE_UP_S);
    this.#follow();
  }

  get measuring() {
    return this.view?.step === "measuring";
  }

  get secondsLeft() {
    return Math.max(Math.ceil((this.#clearsAtMs - performance.now()) / 1000), 0);
  }

  /** The daemon's reply is not used: it could overtake the stream, which tells of the same change in order. */
  async answer(answer) {
    await call("POST", `${this.#path}/answer`, { step: this.view.step, answer }).catch((error) => this.#failed(error));
  }

  /** Forget the visit at once, then tell the daemon. */
  async end() {
    if (this.#closed) return;
    this.#close();
    await call("DELETE", this.#path).catch(ignoreFailure);
  }

  #follow() {
    this.#stream?.close();
    this.#stream = new EventSource(`${API}${this.#path}/events`);
    this.#stream.addEventListener("visit", (event) => this.#take(JSON.parse(event.data)));
    this.#stream.addEventListener("over", () => this.#over());
    this.#stream.addEventListener("error", () => {
      this.#stream.close();
      this.#checkIn(RETRY_S);
    });
    this.#checkIn(SILENCE_S);
  }

  #take({ trace = [], ...view }) {
    if (this.#closed) return;
    this.view = view;
    this.away = false;
    this.begun = this.measuring && (this.begun || view.state === "recording");
    this.#clearIn(view.clears_in_s ?? GIVE_UP_S);
    this.#checkIn(SILENCE_S);
    this.#listener.changed(trace);
  }

  /** A stream does not say why it broke, so a plain request tells a visit that is over from a daemon that is away. */
  async #check() {
    this.#stream.close();
    let view;
    try {
      view = await call("GET", this.#path);
    } catch (error) {
      return this.#failed(error);
    }
    this.#take(view);
    if (!this.#closed) this.#follow();
  }

  #failed(error) {
    ignoreFailure(error);
    if (this.#closed) return;
    if (error.code === "no_such_visit") return this.#over();
    this.away = true;
    this.#checkIn(RETRY_S);
    this.#listener.changed([]);
  }

  #checkIn(seconds) {
    clearTimeout(this.#checkTimer);
    this.#checkTimer = setTimeout(() => this.#check(), seconds * 1000);
  }

  /** Timers are monotonic and need no daemon, so neither a clock step nor a crash leaves a result on show. */
  #clearIn(seconds) {
    clearTimeout(this.#clearTimer);
    this.#clearsAtMs = performance.now() + seconds * 1000;
    this.#clearTimer = setTimeout(() => this.#over(), seconds * 1000);
  }

  #over() {
    if (this.#closed) return;
    this.#close();
    this.#listener.over();
  }

  #close() {
    this.#closed = true;
    this.#stream.close();
    clearTimeout(this.#checkTimer);
    clearTimeout(this.#clearTimer);
    sessionStorage.removeItem(STORED);
  }
}
