// Stand-ins for cards, a finger and a cable. Only `serve --demo` has them.

import { ignoreFailure } from "../../common/api.js";
import { html } from "../../common/dom.js";
import { call } from "../daemon.js";
import { text } from "../texts.js";

const DISTURBANCES = ["pull-finger", "insert-finger", "shake", "hold-still", "unplug", "plug-in"];

const button = (label, onclick) => html("button", { type: "button", onclick }, label);

const group = (label, buttons) => html("fieldset", { class: "simulator" }, html("legend", {}, label), buttons);

export const demoCards = (flow) =>
  flow.demoPeople &&
  group(
    text("demo.people"),
    flow.demoPeople.map((person) => button(person.name, () => flow.identify(person.code))),
  );

export const demoDisturbances = (flow, names = DISTURBANCES) =>
  flow.demoPeople &&
  group(
    text("demo.disturb"),
    names.map((name) => button(text(`demo.${name}`), () => call("POST", `/demo/${name}`).catch(ignoreFailure))),
  );
