"""What a coordinator should ring a site about."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from converter.office.roster import StudySite
from converter.office.tally import SiteTally
from edge.plurals import counted

SILENT_DAYS = 30
MOST_UNUSABLE = 0.25
MOST_UNCERTAIN = 0.1

_FEWEST_ROUNDS = 10
_GRAVE_WARNINGS = ("disk_full", "files_damaged", "restore_unfinished", "another_site", "allow_demo")
_KEPT_OUT = {"failed": "a failed control", "overdue": "overdue controls", "unknown": "a blank meter"}

Concern = tuple[str, str]
"""A code, and a sentence or two."""


def concerns_about(site: StudySite, tally: SiteTally, now: datetime) -> dict[str, str]:
    found: dict[str, str] = {}
    for code, words in (*_of_station(site, now), *_of_clock(site, tally), *_of_meters(site, tally), *_of_rounds(tally)):
        found[code] = f"{found[code]} {words}" if code in found else words
    return found


def _of_station(site: StudySite, now: datetime) -> Iterator[Concern]:
    header = site.header
    written = min(header.time, site.received) if header.time_certain else site.received
    if site.left:
        again = "" if header.left else " It has joined again."
        yield "left", f"It left the study on {site.left.date()}, so its staff may since have seen numbers.{again}"
    elif "study_rejoined" in header.warnings:
        yield "left", "It left the study and has joined again, so its staff may have seen numbers in between."
    if not header.left and (days := (now - written).days) > SILENT_DAYS:
        yield "silent", f"Its latest packet is {days:,} days old. Ask for a new one."
    for key in site.waiting_keys:
        yield "new_key", f"A packet under the new key {key} was refused. If the site confirms it, use 'study accept'."
    if site.ended_elsewhere:
        yield "withdrawn_elsewhere", "It still sends someone who withdrew at another site. The office keeps none of it."
    if grave := [each for each in header.warnings if each in _GRAVE_WARNINGS]:
        yield "warnings", f"Its station warns of: {', '.join(grave)}."


def _of_clock(site: StudySite, tally: SiteTally) -> Iterator[Concern]:
    header = site.header
    if header.time - site.received > timedelta(1):
        yield "clock", f"Its latest packet is dated {header.time.date()}, which is after it arrived."
    elif not header.time_certain or any(each.startswith("clock_") for each in header.warnings):
        yield "clock", "Its station was not sure of the time. Have the date and hour confirmed."
    if tally.uncertain > MOST_UNCERTAIN * tally.rounds:
        yield "clock", f"{tally.uncertain / tally.rounds:.0%} of its rounds have an uncertain time."


def _of_meters(site: StudySite, tally: SiteTally) -> Iterator[Concern]:
    last = max((each.time for each in site.controls), default=site.header.time)
    if failing := sum(site.checks.has_failed(meter, last) for meter in site.checks.meters):
        yield "controls", f"{counted(failing, 'meter')} failed a control and passed none since."
    for state, cause in _KEPT_OUT.items():
        if count := tally.controls[state]:
            yield "controls", f"Kept out of the main result by {cause}: {counted(count, 'finger prick')}."
    if hidden := sum(each.withdrawn and not each.passed for each in site.controls):
        yield "controls", f"It withdrew {counted(hidden, 'failed control')}. Ask why."


def _of_rounds(tally: SiteTally) -> Iterator[Concern]:
    if simulated := tally.count("simulated"):
        yield "simulated", f"It sent {counted(simulated, 'simulated round')}, which the office leaves out."
    rounds, unusable = tally.rounds - simulated, tally.count("unusable")
    if rounds >= _FEWEST_ROUNDS and unusable > MOST_UNUSABLE * rounds:
        yield "unusable", f"{unusable / rounds:.0%} of its rounds are unusable. Have the clip and its use checked."
    if signs := tally.patterns.signs():
        yield "invented", f"Of its finger pricks, {'; '.join(signs)}. Compare them with the meter's memory."
