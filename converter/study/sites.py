"""Joins the studies of several sites into one, in which nobody is taken for a namesake at another site."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from converter.study.study import Study, StudyRound
from converter.study.table import find_table
from edge.errors import InputError
from edge.exports.pseudonyms import is_pseudonym


def name_sites(paths: Sequence[Path]) -> dict[str, Path]:
    """Each study's table, by the shortest part of its path that tells it from the others: `north` for north/study."""
    tables = list(map(find_table, paths))
    for number, table in enumerate(tables):
        if any(map(table.samefile, tables[:number])):
            raise InputError("usage", f"{table} is given twice; name each site's study once.")
    routes = [Path(os.path.normpath(table.absolute())).with_suffix("").parts[1:] for table in tables]
    routes = [tuple(part for part in route if part.lower() != "study") or ("study",) for route in routes]
    for length in range(1, 1 + max(map(len, routes))):
        names = ["-".join(route[-length:]) for route in routes]
        if len({name.casefold() for name in names}) == len(names):
            return dict(sorted(zip(names, tables, strict=True)))
    return {f"site-{number}": table for number, table in enumerate(tables, 1)}


def pooled_id(site: str, person: str) -> str:
    """A person's ID among several sites. No site's name has a slash in it, so no two people get the same."""
    return f"{site}/{person}"


def pool(sites: Mapping[str, Study]) -> Study:
    """One study of everyone. A lone site's is returned as it is."""
    first = next(iter(sites.values()))
    if len(sites) == 1:
        return first
    refuse_overlap(sites)
    people = {
        pooled_id(site, person): [replace(each, person=pooled_id(site, person), site=site) for each in rounds]
        for site, study in sites.items()
        for person, rounds in study.people.items()
    }
    return replace(
        first,
        people=people,
        left_out=[replace(finding, site=site) for site, study in sites.items() for finding in study.left_out],
        notes=[f"{site}: {note}" for site, study in sites.items() for note in study.notes],
        lacking={key: f"at {site}, {step}" for site, study in sites.items() for key, step in study.lacking.items()},
        sites={site: study.table for site, study in sites.items()},
    )


def refuse_overlap(sites: Mapping[str, Study]) -> None:
    """Refuse sites that share a recording or a person, which would count twice, or be both fitted on and held out."""
    seen: dict[str, tuple[str, StudyRound]] = {}
    for site, study in sites.items():
        for each in (each for rounds in study.people.values() for each in rounds):
            marks = dict.fromkeys(each.digests, "recording")
            if is_pseudonym(each.person):
                marks[each.person] = "person"
            for mark, what in marks.items():
                other, twin = seen.setdefault(mark, (site, each))
                if other != site:
                    raise InputError(
                        "sites_overlap",
                        f"{study.table}, line {each.line}, has the same {what} as {sites[other].table}, line "
                        f"{twin.line}, so it would count twice, or test a model on its own data; "
                        "give one whole export a station.",
                    )
