// The pages that a nurse needs less often, and the choice of language.

import { html } from "../../common/dom.js";
import { aside, button, row, section, title } from "../parts.js";
import { session } from "../session.js";
import { language, languages, rememberLanguage, t } from "../translate.js";
import { invitations } from "./study.js";

function choose(code) {
  rememberLanguage(code);
  location.reload();
}

const languageButton = ({ code, name }) =>
  button(name, () => choose(code), {
    lang: code,
    class: code === language && "primary",
    "aria-pressed": String(code === language),
  });

/** `pages` maps each page's name to its label. */
export function moreView(pages) {
  const links = Object.entries(pages).map(
    ([name, label]) => label && html("a", { href: `#${name}`, class: "button" }, label),
  );
  // A station in no study hears of one only while an invitation is plugged in.
  const study = html("a", { href: "#study", class: "button" }, t("Study"));
  const buttons = row(links, session.study && study);
  return {
    async load(background) {
      const invited = (await invitations(background)).length > 0;
      if (!(invited || session?.study)) study.remove();
      else if (!study.isConnected) buttons.append(study);
    },
    content: [
      title(t("More")),
      buttons,
      section(t("Language"), row(languages.map(languageButton)), aside(t("All but English are machine-translated."))),
    ],
  };
}
