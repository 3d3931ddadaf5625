// Where a person stands: what the kiosk will do today, how long that holds, and how far training has come.

import { html } from "../common/dom.js";
import { aside, mark, note } from "./parts.js";
import { methodName, counted, reason } from "./words.js";

const SOON_DAYS = 14;
const LATEST_CHECKS = 5;
const MODELS = "See Models.";
const EVIDENCE = "Enter a fasting finger prick beside each round. Evidence shows how far the station has come.";
const LEARNING = {
  collecting: "Days with a round and a prick. Then the station trains personal models by itself.",
  waiting: "The station will train personal models when the kiosk is idle.",
  training: "The station is training personal models. It pauses for visits.",
  off: "Enough to train, but learning is turned off in the settings.",
};
const NEXT_STEPS = {
  pretest: "Have them record a round at the kiosk, then enter a fasting finger prick beside it.",
  age: "Check the station’s date. Then have them record a round, and enter a fasting finger prick beside it.",
  medication: EVIDENCE,
  no_models: EVIDENCE,
  suspended: "Check the finger pricks below for typing mistakes. If they are right, a new calibration is needed.",
  validation: "Record more rounds with finger pricks, and train again.",
  clock: "Confirm the date above.",
  few_pricks: "Enter a fasting finger prick beside each of their rounds.",
  anchor_age: "Enter a finger prick beside each round, so that the station can train new ones.",
  skill: EVIDENCE,
  range: EVIDENCE,
  demo_bundle: MODELS,
  bundle_unusable: MODELS,
};

const OF_ONE_METHOD = { no_models: "None yet", medication: "Not valid with medication" };

const tile = (name, ...content) => html("section", { class: "tile" }, html("h2", {}, name), content);

function standing(method, { obstacle, since, days_left, agreements }) {
  const latest = agreements.slice(-LATEST_CHECKS);
  const valid = days_left === null ? "Ready" : `${counted(days_left, "day")} left`;
  const state = obstacle ? (OF_ONE_METHOD[obstacle] ?? reason(obstacle)) : valid;
  return tile(
    methodName(method),
    html("p", { class: "state" }, obstacle === "suspended" ? mark(state) : state),
    !obstacle && days_left !== null && days_left <= SOON_DAYS && mark("Renew with a finger prick"),
    since && aside(`${method === "implicit" ? "Pretest" : "Finger prick"} of ${since}`),
    latest.length > 0 && aside(`Agreed with ${latest.filter(Boolean).length} of the last ${latest.length} checked`),
  );
}

function training({ training_rounds: done, training_rounds_needed: needed, learning }) {
  const { state, message, next_at } = learning;
  return tile(
    "Training",
    html("p", { class: "state" }, done > needed ? counted(done, "round") : `${done} of ${needed} rounds`),
    html("progress", { max: needed, value: done, "aria-label": "Rounds for training" }),
    state === "failed" && mark("Training failed"),
    aside(LEARNING[state] ?? message, state === "trained" && ` Again at ${next_at} rounds.`),
  );
}

export const courseOf = (course) => [
  course.method
    ? note("tick", `The kiosk gives estimates by the ${methodName(course.method).toLowerCase()}.`)
    : note("drop", html("strong", {}, `No estimates now. ${reason(course.reason)}. `), NEXT_STEPS[course.reason]),
  html(
    "div",
    { class: "tiles" },
    course.methods.map((method) => standing(method, course[method])),
    training(course),
  ),
];
