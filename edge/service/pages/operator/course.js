// Where a person stands: what the kiosk will do today, how long that holds, and how far training has come.

import { html } from "../common/dom.js";
import { aside, mark, note, tile } from "./parts.js";
import { t } from "./translate.js";
import { methodName, reason } from "./words.js";

const SOON_DAYS = 14;
const LATEST_CHECKS = 5;
const learningStates = () => ({
  collecting: t("Days with a round and a prick. Then the station trains personal models by itself."),
  waiting: t("The station will train personal models when the kiosk is idle."),
  training: t("The station is training personal models. It pauses for visits."),
  off: t("Enough to train, but learning is turned off in the settings."),
});

function nextStep(code) {
  const models = t("See Models.");
  const wait = t("Leave the station switched on.");
  const pricks = t("Enter a fasting finger prick beside each round.");
  const evidence = `${pricks} ${t("Evidence shows how far the station has come.")}`;
  const pretest = t("Take a fasting finger prick, have them record a round, and enter the prick beside it.");
  return {
    pretest,
    age: `${t("Check the station’s date.")} ${pretest}`,
    medication: evidence,
    no_models: evidence,
    suspended: t("Check their finger pricks for typing mistakes. If they are right, a new calibration is needed."),
    hold: `${pricks} ${t("Estimates return once those of two later days agree.")}`,
    validation: t("Record more rounds with finger pricks, and train again."),
    clock: t("Confirm the date above."),
    age_unknown: t("Confirm the date above."),
    upgrading: wait,
    catching_up: wait,
    unsettled: wait,
    few_pricks: pricks,
    anchor_age: pricks,
    not_useful: t("Go by finger pricks. Evidence says what the site can do."),
    skill: evidence,
    range: evidence,
    demo_bundle: models,
    bundle_unusable: models,
  }[code];
}

const ofOneMethod = () => ({ no_models: t("None yet"), medication: t("Not valid with medication") });

function standing(method, { obstacle, why, since, days_left, agreements }) {
  const latest = agreements.slice(-LATEST_CHECKS);
  const valid = days_left === null ? t("Ready") : t("Days left: {days}", { days: days_left });
  const state = obstacle ? (ofOneMethod()[why] ?? reason(why)) : valid;
  return tile(
    methodName(method),
    html("p", { class: "state" }, obstacle === "suspended" ? mark(state) : state),
    !obstacle && days_left !== null && days_left <= SOON_DAYS && mark(t("Renew with a finger prick")),
    since &&
      aside(method === "implicit" ? t("Pretest of {day}", { day: since }) : t("Finger prick of {day}", { day: since })),
    latest.length > 0 &&
      aside(
        t("Agreed with {agreed} of the last {checked} checked", {
          agreed: latest.filter(Boolean).length,
          checked: latest.length,
        }),
      ),
  );
}

function training({ training_rounds: done, training_rounds_needed: needed, learning }) {
  const { state, message, next_at } = learning;
  return tile(
    t("Training"),
    html(
      "p",
      { class: "state" },
      done > needed ? t("{done} rounds", { done }) : t("{done} of {needed} rounds", { done, needed }),
    ),
    html("progress", { max: needed, value: done, "aria-label": t("Rounds for training") }),
    state === "failed" && mark(t("Training failed")),
    aside(
      learningStates()[state] ?? message,
      state === "trained" && [" ", t("Again at {count} rounds.", { count: next_at })],
    ),
  );
}

export const blindedNote = () =>
  note("info", t("This station is in a blinded study, so it shows no estimate and no evidence. Enter a finger prick beside every round."));

export const courseOf = (course) => (course.why === "blinded" ? blindedNote() : openCourse(course));

const openCourse = (course) => [
  course.method
    ? note("tick", t("The kiosk gives estimates by: {method}.", { method: methodName(course.method) }))
    : note(
        "drop",
        html("strong", {}, t("No estimates now. {reason}.", { reason: reason(course.why) })),
        " ",
        nextStep(course.why) ?? nextStep(course.reason),
      ),
  html(
    "div",
    { class: "tiles" },
    course.methods.map((method) => standing(method, course[method])),
    training(course),
  ),
];
