// Setting the LEDs and the amplifier by hand.

import { html } from "../common/dom.js";
import { decimal, field, form, input, submit } from "../operator/forms.js";
import { row } from "../operator/parts.js";
import { t } from "../operator/translate.js";

/** `send` gets the new settings. The chip rounds a current down to its steps, so one is shown rounded up. */
export function settingsForm({ gain, led_limit_ma: most, resistors_ohm, cancellations }, send) {
  const current = (name, label) => field(label, input(name, { inputmode: "decimal", required: true, value: Math.ceil(gain[name] * 100) / 100 }));
  const resistor = (ohm) => html("option", { value: ohm, selected: ohm === gain.rf_ohm }, `${ohm / 1000} kΩ`);
  const cancelling = ([ua, times], index) =>
    html("option", { value: index, selected: ua === gain.cancel_ua && times === gain.stage2_gain }, ua ? `${ua} µA, ×${times}` : t("None"));
  const element = form(
    (typed) => {
      const [cancel_ua, stage2_gain] = cancellations[typed.cancelling];
      const [infrared_ma, red_ma] = ["infrared_ma", "red_ma"].map((name) => decimal(typed[name], t("A current"), name));
      return send({ infrared_ma, red_ma, rf_ohm: Number(typed.rf_ohm), cancel_ua, stage2_gain });
    },
    row(
      current("infrared_ma", t("Infrared, to {most} mA", { most })),
      current("red_ma", t("Red, to {most} mA", { most })),
      field(t("Gain"), html("select", { name: "rf_ohm" }, resistors_ohm.map(resistor))),
      field(t("Cancel room light"), html("select", { name: "cancelling" }, cancellations.map(cancelling))),
      submit(t("Set")),
    ),
  );
  element.classList.add("scope-settings");
  return element;
}
