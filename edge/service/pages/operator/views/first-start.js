// A new station's questions, a few to a screen, and then its first administrator's card.

import { request } from "../../common/api.js";
import { fill, html } from "../../common/dom.js";
import { operatorCard, passwordFields, pinFields, secrets } from "../administration/secrets.js";
import { likeliestSensor, nameField, sensorFields, unitField, zoneFields } from "../administration/site-fields.js";
import { field, form, input, submit } from "../forms.js";
import { aside, button, row, title } from "../parts.js";
import { languages, loadLanguage, t } from "../translate.js";

/** `offered` is the answer of GET /setup. `relabel` is called when the language changes, and `done` at the end. */
export function firstStartView(offered, relabel, done) {
  const element = html("div", { class: "stack" });
  const answers = {
    time_zone: offered.settings.time_zone ?? Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC",
    device: offered.settings.device ?? likeliestSensor(offered.devices),
  };

  function draw(heading, ...content) {
    fill(element, title(heading), content);
    scrollTo(0, 0);
    element.querySelector("h1").focus();
  }

  function step(heading, back, next, ...fields) {
    const keep = (given) => {
      Object.assign(answers, given);
      return next();
    };
    draw(heading, form(keep, ...fields, row(submit(t("Continue")), button(t("Back"), back))));
  }

  function askLanguage() {
    const choose = async (code) => {
      answers.language = code;
      await loadLanguage(code);
      relabel();
      askSite();
    };
    draw(
      t("Set up this station"),
      html("p", {}, t("Choose its language.")),
      row(languages.map(({ code, name }) => button(name, () => choose(code), { lang: code }))),
    );
  }

  const askSite = () => step(t("The site"), askLanguage, askPlace, nameField(answers.name), unitField(answers.unit));

  const askPlace = () =>
    step(
      t("Time zone and sensor"),
      askSite,
      askAdministrator,
      zoneFields(offered.time_zones, answers.time_zone),
      sensorFields(offered.devices, answers.device),
    );

  function askAdministrator() {
    async function finish(given) {
      answers.administrator = given.administrator;
      const { card } = await request("POST", "/setup", { body: { ...answers, ...secrets(given) }, waitS: 0 });
      showCard(given.administrator.trim(), card);
    }
    const name = input("administrator", { value: answers.administrator, required: true, maxlength: 64, dir: "auto" });
    draw(
      t("The first administrator"),
      form(
        finish,
        field(t("Your name"), name),
        passwordFields(true),
        pinFields(true),
        aside(t("The PIN goes with your card, for daily work. The password is for changes to the station.")),
        row(submit(t("Finish")), button(t("Back"), askPlace)),
      ),
    );
  }

  function showCard(operator, card) {
    element.classList.add("first-card");
    draw(
      t("Your card"),
      operatorCard(answers.name, operator, card),
      row(
        button(t("I have the code; sign in"), done, { class: "primary" }),
        button(t("Print"), () => print()),
      ),
    );
  }

  askLanguage();
  return { content: element };
}
