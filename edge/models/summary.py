"""What to tell an operator about a bundle."""

import shlex

from edge.messages import Message
from edge.models.age import trained_until, training_span
from edge.models.bundle import Bundle
from edge.models.signing import fingerprint
from edge.models.terms import IMPLICIT
from edge.plurals import counted

_LONGEST_LIST = 80


def record(bundle: Bundle) -> dict[str, object]:
    """Summarize a bundle as JSON."""
    models = zip(bundle.manifest.models, bundle.model_sizes, strict=True)
    return {
        "sha256": bundle.sha256,
        "method": bundle.method,
        "person": bundle.description.person,
        "demo": bundle.description.demo,
        "trained_until": (day := trained_until(bundle.description)) and day.isoformat(),
        "signer": bundle.signer and fingerprint(bundle.signer),
        "models": [{"scheme": model.scheme, "bytes": size, "error_mgdl": model.error_mgdl} for model, size in models],
        "lacks": bundle.lacks(),
    }


def title(bundle: Bundle) -> str:
    person, count = bundle.description.person, bundle.model_count
    signed = f"signed by {fingerprint(bundle.signer)}" if bundle.signer else "unsigned"
    whose = "" if person is None else f" for {person!r}"
    models = counted(count, f"{bundle.method} model") + whose
    return f"{bundle.sha256[:12]}: {models}, {signed}, {training_span(bundle.description)}"


def step_back(new: Bundle, replaced: Bundle) -> str:
    """The warning for a bundle that has taken the place of a more recent one."""
    person = new.description.person
    undo = "--method implicit" if new.method == IMPLICIT else f"--person {shlex.quote(person)}" if person else ""
    return (
        f"{new.sha256[:12]}, {training_span(new.description)}, has replaced {replaced.sha256[:12]}, "
        f"{training_span(replaced.description)}. If that was not meant, install {replaced.sha256[:12]} again "
        f"or run: glucoedge models rollback {undo}"
    ).rstrip()


def cautions(bundle: Bundle) -> list[str]:
    """Whatever would keep a station from showing its estimates."""
    description = bundle.description
    found: list[str] = []
    if description.demo:
        found.append(Message("bundle.demo"))
    files = [tuple(bundle.manifest.members[stage] for stage in model.stages) for model in bundle.manifest.models]
    if len(set(files)) < len(files):
        found.append(Message("bundle.same_models"))
    if lacking := bundle.lacks():
        found.append(f"It cannot measure anyone. Convert again, giving {'; '.join(lacking)}.")
    elif description.skill is None or description.skill.verdict != "better":
        found.append(Message("bundle.unproven"))
    return found


def model_table(bundle: Bundle) -> list[str]:
    rows = enumerate(zip(bundle.manifest.models, bundle.model_sizes, strict=True), 1)
    return [
        f"{'model':<7}{'scheme':<16}{'bytes':>12}{'error, mg/dL':>14}",
        *(f"{number:<7}{model.scheme:<16}{size:>12,}{model.error_mgdl:>14.2f}" for number, (model, size) in rows),
    ]


def _brief(value: object) -> str:
    """A study's provenance lists thousands of recordings. `--json` gives them all."""
    if isinstance(value, list) and len(value) > 1 and len(repr(value)) > _LONGEST_LIST:
        return f"[{value[0]!r}, and {len(value) - 1:,} more]"
    return repr(value)


def details(bundle: Bundle) -> list[str]:
    terms = bundle.description.model_dump(mode="json", exclude={"method", "person", "demo"}, exclude_none=True)
    return [
        title(bundle),
        "Its hashes hold, and its test outputs are the same on this machine.",
        *cautions(bundle),
        "",
        *model_table(bundle),
        "",
        *(
            f"{name}: {', '.join(f'{key}={_brief(value)}' for key, value in part.items())}"
            for name, part in terms.items()
            if part
        ),
    ]
