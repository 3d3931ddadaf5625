"""The report's figures, as JSON. Its counts of people and rounds are exact, and the page hides the small ones."""

from collections import Counter
from datetime import datetime
from importlib.metadata import version

from converter.office.accuracy import Figures, by_group, extremes
from converter.office.answer import pooled_answer
from converter.office.attention import concerns_about
from converter.office.folder import Office
from converter.office.roster import StudySite, roster_of
from converter.office.scoring import FATES, SCORED
from converter.office.tally import Tally, tally_of
from edge.measuring.evidence_report import rounded_gain


def report_of(office: Office, now: datetime) -> Figures:
    """Report on all that the office has had so far."""
    terms, roster = office.terms, roster_of(office)
    tally = tally_of(office, roster)
    pooled = pooled_answer(tally)
    pairs = tally.pairs[pooled.leading.name] if pooled.leading else []
    rounds = sum(each.rounds for each in tally.sites.values())
    return {
        "study": terms.name,
        "fingerprint": terms.fingerprint,
        "blinded": terms.blinded,
        "check_days": terms.check_days,
        "consent_version": terms.consent_version,
        "glucoedge": version("glucoedge"),
        "date": str(now.date()),
        "answer": pooled.answer,
        "gain": pooled.gain,
        "simulated": bool(rounds) and not tally.real,
        "candidate": pooled.leading.name if pooled.leading else None,
        "candidates": [
            {
                "candidate": each.name,
                "checks": each.proof.checks,
                "answer": each.proof.answer,
                "gain": rounded_gain(each.proof),
                "evidence_needed": each.threshold,
            }
            for each in pooled.candidates
        ],
        "days": [{"day": str(day), "gain": gain} for day, gain in (pooled.leading.days if pooled.leading else [])],
        "sites": [_site(each, tally, now) for each in sorted(roster.sites, key=lambda site: site.name)],
        "people": len(roster.people),
        "people_withdrawn": roster.withdrawn,
        "people_at_several_sites": sum(len(each.sites) > 1 for each in roster.people),
        "people_measured": len(tally.measured),
        "people_scored": len(tally.scored),
        "rounds": rounds,
        "rounds_scored": sum(each.count(SCORED) for each in tally.sites.values()),
        "rounds_corrected": sum(each.corrected for each in tally.sites.values()),
        "period": [str(min(tally.days)), str(max(tally.days))] if tally.days else None,
        "flow": _flow(tally),
        "groups": by_group(tally, pairs, terms.fields),
        **extremes(tally, pairs),
    }


def _site(site: StudySite, tally: Tally, now: datetime) -> Figures:
    header, own = site.header, tally.sites[site]
    return {
        "site": site.name,
        "station": str(header.station),
        "key": site.key,
        "version": header.version,
        "packets": site.packets,
        "time": header.time.isoformat(),
        "time_certain": header.time_certain,
        "warnings": list(header.warnings),
        "left": header.left.isoformat() if header.left else None,
        "people": sum(site in each.sites for each in tally.roster.people),
        "rounds": own.rounds,
        "rounds_scored": own.count(SCORED),
        "attention": concerns_about(site, own, now),
    }


def _flow(tally: Tally) -> list[Figures]:
    counts = sum((each.fates for each in tally.sites.values()), Counter[tuple[str, str | None]]())
    order = sorted(counts, key=lambda key: (list(FATES).index(key[0]), -counts[key], key[1] or ""))
    return [{"fate": fate, "reason": reason, "rounds": counts[fate, reason]} for fate, reason in order]
