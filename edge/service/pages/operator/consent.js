// A person's consent to the station's study. Their care never depends on it.

import { html } from "../common/dom.js";
import { choice, confirmFirst, field, form, input, refuse, submit } from "./forms.js";
import { aside, button, byOperator, facts, recordsChanged, row, section, tell, theirs } from "./parts.js";
import { call, session, stayOpenFor } from "./session.js";
import { inStudy } from "./strips.js";
import { t } from "./translate.js";
import { about, dialogAbout, namedInText } from "./whose.js";
import { when } from "./words.js";

export const questionNames = () => ({
  year_of_birth: t("Year of birth"),
  sex: t("Sex"),
  skin_tone: t("Skin tone, 1 (lightest) to 6"),
  bmi: t("Body mass index"),
  diabetes: t("Diabetes"),
});

const answerNames = () => ({
  female: t("Female"),
  male: t("Male"),
  other: t("Other"),
  none: t("No diabetes"),
  type_1: t("Type 1"),
  type_2: t("Type 2"),
});

function question([name, { choices, decimals }], given) {
  const label = questionNames()[name];
  if (!choices.length) return field(label, input(name, { inputmode: decimals ? "decimal" : "numeric", value: given[name] }));
  const option = (value) => html("option", { value, selected: value === given[name] }, answerNames()[value] ?? t("Not said"));
  return field(label, html("select", { name }, ["", ...choices].map(option)));
}

function answer([name, { choices, least, most, decimals }], typed) {
  const text = typed[name].normalize("NFKC").trim().replace(",", ".");
  const fits = (decimals ? /^\d+(\.\d+)?$/ : /^\d+$/).test(text) && least <= Number(text) && Number(text) <= most;
  if (text && !choices.length && !fits)
    throw refuse(t("Give a number from {least} to {most}, or leave it blank.", { least, most }), name);
  return [name, text || null];
}

async function askForConsent(person) {
  const study = await call("GET", "/study");
  const [given, questions] = [person.consent.covers_new_rounds && person.consent, Object.entries(study.questions)];
  const element = dialogAbout(person, given ? t("Correct the answers") : t("Record consent"), (close) =>
    form(
      async (typed) => {
        const fields = Object.fromEntries(questions.map((each) => answer(each, typed)));
        await call("PUT", `/people/${person.uuid}/consent`, { body: { participant: typed.participant, fields } });
        close();
        tell(t("{person} takes part in the study.", { person: namedInText(person) }));
        recordsChanged();
      },
      !given && [
        html("p", { class: "consent-text", dir: "auto" }, study.consent_text),
        choice(t("They have heard or read version {version}, and agree", { version: study.consent_version }), "agrees", { required: true }),
      ],
      field(t("Participant’s code"), input("participant", { value: person.consent.participant }), t("The same at every site that they attend.")),
      html("div", { class: "answers" }, questions.map((each) => question(each, person.consent.fields ?? {}))),
      row(submit(t("Save")), button(t("Cancel"), close)),
    ),
  );
  if (!given) stayOpenFor(element); // Reading the text aloud takes longer than the screen stays unlocked.
}

function withdraw(person) {
  const words = t("The next packet removes them at the study’s office. Their record here and their care stay the same.");
  confirmFirst(about(t("Withdraw from the study?"), person), words, t("Withdraw consent"), async () => {
    await call("DELETE", `/people/${person.uuid}/consent`);
    tell(t("{person} has withdrawn from the study.", { person: namedInText(person) }));
    return recordsChanged;
  });
}

/** Nothing, on a station that was never in a study. */
export function consentOf(person) {
  const { consent } = person;
  if (!consent || !session.study) return null;
  const given = consent.state === "given";
  const absent = consent.state === "withdrawn" ? t("They have withdrawn.") : t("No consent is recorded, so nothing of theirs goes to the study.");
  return section(
    [t("Study"), " ", html("small", {}, theirs(session.study.name))],
    given
      ? facts([
          [t("Consent"), [t("Version {version}", consent), " · ", when(consent.time), " · ", byOperator(consent.operator)]],
          [t("Participant’s code"), theirs(consent.participant ?? t("None"))],
          ...Object.entries(consent.fields).map(([name, value]) => [questionNames()[name], answerNames()[value] ?? String(value)]),
        ])
      : aside(absent),
    given && !consent.covers_new_rounds && aside(t("That consent is on a merged record. Record it again to cover this one.")),
    row(
      inStudy() && button(consent.covers_new_rounds ? t("Correct the answers") : t("Record consent"), () => askForConsent(person)),
      given && button(t("Withdraw consent"), () => withdraw(person), { class: "danger" }),
    ),
  );
}
