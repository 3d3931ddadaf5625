// Administrators' changes. On the station's own screen the daemon first wants the password, which is asked for here.

import { dialog, field, form, input, refuse, submit } from "../forms.js";
import { button, row } from "../parts.js";
import { call } from "../session.js";
import { t } from "../translate.js";

function askForPassword() {
  return new Promise((resolve, reject) => {
    const element = dialog(t("Confirm that it is you"), (close) =>
      form(
        async (body) => {
          await call("POST", "/session/confirm", { body });
          resolve();
          close();
        },
        field(t("Your password"), input("password", { type: "password", required: true })),
        row(submit(t("Confirm")), button(t("Cancel"), close)),
      ),
    );
    element.addEventListener("close", () => reject(refuse(t("Nothing was done, since that needs your password."))));
  });
}

export async function callConfirmed(method, path, options) {
  try {
    return await call(method, path, options);
  } catch (error) {
    if (error.code !== "password_needed") throw error;
    await askForPassword();
    return call(method, path, options);
  }
}
