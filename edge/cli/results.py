"""Results, finger pricks and alerts in words, for a terminal."""

from typing import TYPE_CHECKING, Any

from edge.methods.result import Result
from edge.plurals import counted
from edge.units import Unit, written

if TYPE_CHECKING:
    from edge.measuring.history import HistoryEntry
    from edge.station.station import Station
    from edge.station.terms import Reading


def describe(result: Result, unit: Unit = "mg/dL") -> list[str]:
    if result.glucose_mgdl is not None:
        headline = f"Estimate {written(result.glucose_mgdl, unit)} {unit}"
        if result.range_mgdl:
            headline += f" (90% range {' to '.join(written(end, unit) for end in result.range_mgdl)})"
    elif result.status == "calibrated":
        headline = "Calibrated"
    else:
        causes = dict.fromkeys(cause for replicate in result.replicates for cause in replicate.quality_reasons)
        detail = f" ({', '.join(causes).replace('_', ' ')})" if result.reason == "quality" and causes else ""
        headline = f"Withheld: {(result.why or '').replace('_', ' ')}{detail}"
    marks = " [DEMO: simulated, not a measurement]" * result.demo + " [UNVALIDATED]" * result.unvalidated
    return [headline + marks, *([result.advice] if result.advice else [])]


def warnings_of(entry: "HistoryEntry") -> list[str]:
    """The warnings about a finger prick that was just entered, with the command that answers them."""
    lines = [f"Warning: {words}" for words in entry.warnings.values()]
    if lines:
        verb, option = ("confirm", " --own-finger") if entry.unlike else ("correct", "")
        lines.append(f"To {verb} it: glucoedge prick {entry.round.uuid[:8]} VALUE{option}")
    return lines


def _value(reading: dict[str, Any], unit: Unit) -> str:
    return reading["beyond"] or f"{written(reading['glucose_mgdl'], unit)} {unit}"


def graded(reading: dict[str, Any], unit: Unit) -> str:
    """A reading's value with its grade."""
    if reading["withdrawn"]:
        return "withdrawn"
    return _value(reading, unit) + (f" ({_words(reading['alert'])})" if reading["alert"] else "")


def last_value(reading: dict[str, Any] | None, unit: Unit) -> str:
    if reading is None:
        return "no finger prick"
    ago = f", {counted(reading['days_ago'], 'day')} ago" if reading["days_ago"] else ""
    return graded(reading, unit) + ago


def reading_line(reading: "Reading", unit: Unit) -> str:
    time = reading.time[:16].replace("T", " ")
    corrected = [each for each in reading.earlier if "moved" not in each]
    earlier = [_value(each, unit) for each in corrected if each["glucose_mgdl"] or each["beyond"]]
    return (
        f"{reading.uuid[:8]}  {time:<16}{' ' if reading.time_certain else '?'} Finger prick "
        f"{graded(reading.as_json(), unit)}{', not fasting' * (not reading.fasting)}."
        + f" Entered earlier as {', '.join(earlier)}." * bool(earlier)
        + f" It is the second of round {(reading.second_of or '')[:8]}." * bool(reading.second_of)
        + " It was moved here." * (len(corrected) < len(reading.earlier))
    )


def alert_text(alert: dict[str, Any], unit: Unit) -> str:
    whose = f"{alert['name']} ({alert['person']})" if alert["name"] else alert["person"]
    where = f"{whose}, {alert['time'][:16].replace('T', ' ')}"
    if alert["kind"] in ("confirm", "check"):
        estimate = alert["estimate_mgdl"] and f", after an estimate of {written(alert['estimate_mgdl'], unit)} {unit}"
        return f"{'ALERT' if alert['urgent'] else 'Waiting'}: {where}: a finger prick is needed{estimate or ''}."
    value = f" It {'now ' * alert['corrected']}reads {graded(alert['reading'], unit)}." if alert["reading"] else ""
    protocol = "".join(each for each in alert["protocol"] or "" if each.isprintable() or each == "\n")
    return "\n".join(
        [
            f"ALERT: {where}: {_words(alert['kind'])} finger prick.{value}",
            *([] if alert["corrected"] else [f"  {protocol or 'Follow the protocol of this site now.'}"]),
            f"  To record what was done: glucoedge alerts close {alert['id'][:8]} 'WHAT WAS DONE'",
        ]
    )


def alert_summary(alert: dict[str, Any], unit: Unit) -> str:
    """What raised an alert and when, in a few words."""
    cause = graded(alert["reading"], unit) if alert["reading"] else "a finger prick that is needed"
    return f"{cause} of {alert['time'][:10]}"


def alert_lines(station: "Station", person: str, unit: Unit) -> list[str]:
    """Describe this person's urgent alerts that are open."""
    from edge.register.alerts import open_alerts

    return [alert_text(each, unit) for each in open_alerts(station) if each["person"] == person and each["urgent"]]


def _words(grade: str) -> str:
    return grade.replace("_", " ").upper()
