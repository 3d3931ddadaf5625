// The pages that a nurse needs less often, and the choice of language.

import { html } from "../../common/dom.js";
import { aside, button, row, section, title } from "../parts.js";
import { language, languages, rememberLanguage, t } from "../translate.js";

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
  return {
    content: [
      title(t("More")),
      row(links),
      section(t("Language"), row(languages.map(languageButton)), aside(t("All but English are machine-translated."))),
    ],
  };
}
