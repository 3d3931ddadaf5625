"""What a caller gets by leaving an argument out: in Python, on the command line, over HTTP and in the settings."""

import dataclasses
import inspect
import pkgutil
from pathlib import Path
from types import SimpleNamespace

import typer
from edge.station.settings import Settings

from edge.cli.main import build_app as build_commands
from edge.service.app import build_app
from tests.test_surface import PYTHON


def defaults():
    found = [
        *(pair for name in PYTHON for pair in _python(f"python {name}", pkgutil.resolve_name(name))),
        *_command("glucoedge", typer.main.get_command(build_commands())),
        *_http(),
        *_flat("settings", Settings().model_dump()),
    ]
    return dict(found)


def _flat(name, value):
    """A default with fields is pinned field by field, so that it may gain some."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from _flat(f"{name}.{key}", inner)
    elif isinstance(value, Path):
        yield name, str(value).replace(str(Path.home()), "~", 1)
    else:
        yield name, "a function" if inspect.isroutine(value) else repr(value)


def _python(name, thing):
    if inspect.isfunction(thing) or (inspect.isclass(thing) and inspect.isfunction(thing.__init__)):
        for each in inspect.signature(thing).parameters.values():
            if each.default is not each.empty:
                yield from _flat(f"{name}({each.name})", each.default)
    if inspect.isclass(thing):
        for member in sorted(vars(thing)):
            if not member.startswith("_"):
                yield from _python(f"{name}.{member}", getattr(thing, member, None))


def _command(name, command):
    for each in command.params:
        if each.param_type_name == "option" and not each.required:
            yield from _flat(f"{name} {each.opts[0]}", each.default)
            if each.envvar:
                yield f"{name} {each.opts[0]} from", each.envvar
    for word, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", inner)


def _http():
    schema = build_app(SimpleNamespace(demo=object(), station=SimpleNamespace(settings=Settings()))).openapi()
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            route = f"http {method.upper()} {path}"
            for each in operation.get("parameters", ()):
                if each["in"] == "query" and not each["required"]:
                    yield f"{route}?{each['name']}", repr(each["schema"].get("default"))
            body = operation.get("requestBody", {}).get("content", {}).get("application/json")
            name = body and body["schema"].get("$ref", "").rpartition("/")[2]
            model = schema["components"]["schemas"][name] if name else {}
            for field, facts in model.get("properties", {}).items():
                if field not in model.get("required", ()):
                    yield f"{route} {field}", repr(facts.get("default"))
