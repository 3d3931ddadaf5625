"""Reduces a JSON answer to what a script can rely on, and says where a later answer breaks that."""

WORDS = {"status", "reason", "method", "state", "kind", "event", "obstacle", "unit", "demo", "same"}
WORDS |= {"action", "alert", "beyond", "why"}
"""Keys whose values scripts branch on. These values are pinned, as is an error's code."""
OPEN_MAPS = {"warnings", "withheld_by"}
"""Objects whose keys depend on the machine or on chance."""

_TYPES = {type(None): "null", bool: "bool", int: "int", float: "float", str: "str", list: "list", dict: "object"}


def shape_of(records):
    """Each path in the records, with every type seen there and, as `=value`, every pinned value."""
    seen = {}

    def walk(path, key, value):
        seen.setdefault(path, set()).add(_TYPES[type(value)])
        if isinstance(value, dict) and key not in OPEN_MAPS:
            for name, inner in value.items():
                walk(f"{path}.{name}", name, inner)
        elif isinstance(value, list):
            for inner in value:
                walk(f"{path}[]", None, inner)
        elif isinstance(value, str | bool) and (key in WORDS or path.endswith(".error.code")):
            seen[path].add(f"={value}")

    for record in records:
        walk("$", None, record)
    return {path: sorted(kinds) for path, kinds in seen.items()}


def breaks(pinned, now):
    """What the answer `now` has lost or changed. It may have more keys, more lines and more words than was pinned.

    An answer that `varies` rests on newly fitted models, so any part of it may be null or empty.
    """
    found = [
        f"{key} was {pinned[key]!r}, is {now.get(key)!r}" for key in ("status", "media") if _differ(pinned, now, key)
    ]
    for path, was in pinned["shape"].items():
        kinds = now["shape"].get(path)
        if kinds is None:
            parent = path.removesuffix("[]") if path.endswith("[]") else path.rpartition(".")[0]
            if not pinned.get("varies") or "object" in now["shape"].get(parent, ()):
                found.append(f"{path} is gone")
        elif _retyped(was, kinds, pinned.get("varies")) or not _words(was) <= _words(kinds):
            found.append(f"{path} was {' '.join(was)}, is {' '.join(kinds)}")
    return found


def _differ(pinned, now, key):
    return key in pinned and pinned[key] != now.get(key)


def _words(kinds):
    return {kind for kind in kinds if kind.startswith("=")}


def _retyped(was, kinds, varies):
    """A value that was only ever seen as null has no type to keep. A whole number may stand for any number."""
    old, new = set(was) - _words(was), set(kinds) - _words(kinds)
    if old == {"null"}:
        return False
    allowed = old | ({"int"} if "float" in old else set()) | ({"null"} if varies else set())
    return not new <= allowed or (new == {"null"} and not varies)
