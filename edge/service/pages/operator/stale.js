// Changes to a record that someone else has changed since this page showed it. Nothing of theirs is replaced unasked.
// Each function takes `send(version)` and, like it, gives what to do once the form has closed.

import { confirmFirst } from "./forms.js";
import { gradedReading } from "./grades.js";
import { byOperator, hush, recordsChanged } from "./parts.js";
import { detailFields } from "./person-record.js";
import { call } from "./session.js";
import { parts, t } from "./translate.js";
import { about } from "./whose.js";

/** On `stale`, `decide` gets the record at `path` as it is now. */
async function orIfStale(send, version, path, decide) {
  try {
    return await send(version);
  } catch (error) {
    if (error.code !== "stale") throw error;
    hush(); // The news of an earlier save would be taken for this one's.
    recordsChanged();
    return decide(await call("GET", path));
  }
}

/** `mine` is the value that is being saved, in words, or null for a withdrawal. */
export const changePrick = (person, { id, version }, mine, send) =>
  orIfStale(send, version, `/readings/${id}`, (now) => () => {
    const operator = byOperator(now.operator);
    const words = [
      now.withdrawn
        ? parts("{operator} has withdrawn it.", { operator })
        : parts("{operator} has entered {value}.", {
            operator,
            value: [gradedReading(now), " (", now.fasting ? t("Fasting") : t("Not fasting"), ")"],
          }),
      " ",
      mine && t("Your {value} is not saved. If it is a second finger prick, cancel and enter it as a new one.", { value: mine }),
    ];
    const label = mine ? t("Replace it with {value}", { value: mine }) : t("Withdraw");
    confirmFirst(about(t("This finger prick has changed"), person), words, label, () =>
      changePrick(person, now, mine, send),
    );
  });

/** `changes` are the new values by field. Another operator's change to other fields is kept, and needs no question. */
export const changeDetails = (person, changes, send) =>
  orIfStale(send, person.version, `/people/${person.uuid}`, (now) => {
    const again = () => changeDetails(now, changes, send);
    const words = Object.entries(detailFields())
      .filter(([key]) => key in changes && now[key] !== person[key])
      .map(([key, [detail, shown]]) => [
        parts("{detail}: {operator} has entered {value}, and you {yours}.", {
          detail,
          operator: byOperator(now.changes.findLast(({ field }) => field === key)?.operator),
          value: shown(now[key]),
          yours: shown(changes[key]),
        }),
        " ",
      ]);
    if (!words.length) return again();
    return () => confirmFirst(about(t("These details have changed"), now), words, t("Replace them with mine"), again);
  });
