"""Lists the public names that a release defined, and says whether its calls to them would still be accepted."""

import ast
import inspect
import pkgutil
from enum import EnumType
from inspect import Parameter

PACKAGES = ("afe4490", "converter", "edge", "hw_sim")
_NOT_FOR_IMPORT = ("afe4490.firmware.", "edge.__main__")
"""Programs that run when they are imported, on a board or on the command line."""


def defined_in(release):
    """By module, its public functions, classes, methods and constants, each with its `parameters_of`."""
    found = {}
    for path in sorted(path for package in PACKAGES for path in (release / package).rglob("*.py")):
        module = ".".join(path.relative_to(release).with_suffix("").parts).removesuffix(".__init__")
        if not module.startswith(_NOT_FOR_IMPORT):
            names = _public(ast.parse(path.read_text()).body)
            found[module] = {name: parameters_of(look_up(module, name)) for name in names}
    return found


def _public(statements, owner=""):
    for node in statements:
        match node:
            case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
                names = [name]
            case ast.Assign() | ast.AnnAssign() if not owner:
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                parts = (part for each in targets for part in getattr(each, "elts", [each]))
                names = [part.id for part in parts if isinstance(part, ast.Name)]
            case _:
                names = []
        for name in (each for each in names if not each.startswith("_")):
            yield owner + name
            if isinstance(node, ast.ClassDef):
                yield from _public(node.body, f"{owner}{name}.")


def look_up(module, name):
    """Raises ImportError or AttributeError if it is gone. A field of a dataclass may stand in for a property."""
    owner, _, last = name.rpartition(".")
    found = pkgutil.resolve_name(f"{module}:{owner}")
    fields = getattr(found, "__dataclass_fields__", {})
    return fields[last] if last in fields else getattr(found, last)


def parameters_of(thing):
    """Such as "a b= * c= **", where = marks a default. None for what is not the project's own function or class."""
    made_here = inspect.isclass(thing) and inspect.isfunction(thing.__init__)
    if not (made_here or inspect.isroutine(inspect.unwrap(thing) if callable(thing) else None)):
        return None
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:
        return None
    words = []
    for each in parameters:
        if each.kind is Parameter.KEYWORD_ONLY and not {"*", "*args"} & set(words):
            words.append("*")
        plain = each.name + "=" * (each.default is not each.empty)
        words.append({Parameter.VAR_POSITIONAL: "*args", Parameter.VAR_KEYWORD: "**"}.get(each.kind, plain))
    return " ".join(words)


def refusal(was, thing):
    """Why a call that fitted the parameters `was` no longer fits, or None."""
    if isinstance(thing, EnumType):  # Its signature is Python's own, and differs between versions.
        return None
    words = was.split()
    stars = [place for place, word in enumerate(words) if word.startswith("*")]
    by_place = [word.rstrip("=") for word in words[: min(stars, default=None)]]
    named = [word for word in words if not word.startswith("*")]
    try:
        signature = inspect.signature(thing)
        rest = {word.rstrip("="): None for word in named[len(by_place) :]}
        signature.bind(*by_place, *["more"] * ("*args" in words), **rest)
        places = {name: place for place, name in enumerate(signature.parameters)}
        if moved := [name for place, name in enumerate(by_place) if places.get(name, place) != place]:
            return f"{', '.join(moved)} moved"
        only_by_place = [name for name, each in signature.parameters.items() if each.kind is each.POSITIONAL_ONLY]
        first = by_place[: max(len(only_by_place), by_place[:1] in (["self"], ["cls"]))]
        for chosen in (named, [word for word in named if not word.endswith("=")]):
            signature.bind(*first, **{word.rstrip("="): None for word in chosen[len(first) :]})
    except (TypeError, ValueError) as error:
        return str(error)
    return None
