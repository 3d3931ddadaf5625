// Where a person stands: what the kiosk will do today, how long that holds, and how far training has come.

import { html } from "../common/dom.js";
import { aside, mark, note } from "./parts.js";
import { METHODS, counted, reason } from "./words.js";

const SOON_DAYS = 14;
const LATEST_CHECKS = 5;
const MODELS = "See Models.";
const NEXT_STEPS = {
  pretest: "Have them record a round at the kiosk, then enter a fasting finger prick beside it.",
  age: "Check the station’s date. Then have them record a round, and enter a fasting finger prick beside it.",
  medication: "Enter a finger prick beside each round, until there are enough to train personal models.",
  no_models: "Enter a finger prick beside each round, and install models.",
  suspended: "Check the finger pricks below for typing mistakes. If they are right, a new calibration is needed.",
  validation: "Record more rounds with finger pricks, and train again.",
  clock: "Confirm the date above.",
  skill: MODELS,
  demo_bundle: MODELS,
  bundle_unusable: MODELS,
};

const tile = (name, ...content) => html("section", { class: "tile" }, html("h2", {}, name), content);

function standing(method, { obstacle, since, days_left, agreements }) {
  const latest = agreements.slice(-LATEST_CHECKS);
  const state = obstacle ? reason(obstacle) : `${counted(days_left, "day")} left`;
  return tile(
    METHODS[method],
    html("p", { class: "state" }, obstacle === "suspended" ? mark(state) : state),
    !obstacle && days_left <= SOON_DAYS && mark("Renew with a finger prick"),
    since && aside(`${method === "implicit" ? "Pretest" : "Finger prick"} of ${since}`),
    latest.length > 0 && aside(`Agreed with ${latest.filter(Boolean).length} of the last ${latest.length} checked`),
  );
}

function training({ training_rounds: done, training_rounds_needed: needed }) {
  return tile(
    "Training",
    html("p", { class: "state" }, done > needed ? counted(done, "round") : `${done} of ${needed} rounds`),
    html("progress", { max: needed, value: done, "aria-label": "Rounds for training" }),
    aside(done >= needed ? "Enough to train: download their study." : "Days with a round and a prick."),
  );
}

export const courseOf = (course) => [
  course.method
    ? note("tick", `The kiosk gives estimates by the ${METHODS[course.method].toLowerCase()}.`)
    : note("drop", html("strong", {}, `No estimates now. ${reason(course.reason)}. `), NEXT_STEPS[course.reason]),
  html(
    "div",
    { class: "tiles" },
    standing("deduction", course.deduction),
    standing("implicit", course.implicit),
    training(course),
  ),
];
