"""Where a station keeps what it learns: its own signing key, and the fits of a training that was cut short."""

import shutil
from pathlib import Path

from edge.atomic import make_private_folder
from edge.measuring.with_models import LEARNED, WithModels
from edge.models.signing import make_keys
from edge.store.people import Person


def own_key(station: WithModels) -> Path:
    """The path of the key that signs learned bundles. It is made when first needed, and is in no backup."""
    path = station.data / LEARNED / "station.key"
    public_path = path.with_suffix(".pub")
    if not (path.exists() and public_path.exists()):
        make_private_folder(path.parent)
        for half in (path, public_path):
            half.unlink(missing_ok=True)
        make_keys(path)
    station.learned.keys.add(public_path)
    return path


def unfinished_folder(station: WithModels, person: Person) -> Path:
    return station.data / LEARNED / "unfinished" / person.uuid


def forget_unfinished(station: WithModels) -> None:
    shutil.rmtree(station.data / LEARNED / "unfinished", ignore_errors=True)


def clear_old(station: WithModels, person: Person, shown: set[str]) -> None:
    """Delete the person's fits, and their earlier bundles but those that a `shown` result rests on."""
    shutil.rmtree(unfinished_folder(station, person), ignore_errors=True)
    for each in station.learned.installed():
        if each.person == person.id and each.state != "in_use" and each.sha256 not in shown:
            station.learned.remove(each.sha256)


def forget_learned(station: WithModels, person: Person) -> None:
    """Delete the person's learned bundles, and any fits toward the next."""
    shutil.rmtree(unfinished_folder(station, person), ignore_errors=True)
    if (station.data / LEARNED).exists():
        station.learned.remove_person(person.id)
