"""What has been released stays. `python -m tests.test_surface` adds what is new to surface.txt, and removes nothing."""

import inspect
import pkgutil
from pathlib import Path
from types import SimpleNamespace

import typer

import edge
from edge.cli.main import build_app as build_commands
from edge.service.app import build_app
from edge.settings import Settings

RELEASED = Path(__file__).with_name("surface.txt")
PYTHON = [
    *(f"edge:{name}" for name in edge.__all__),
    *(f"afe4490.source:{name}" for name in ("open_source", "Source", "Block")),
    *(f"afe4490.errors:{name}Error" for name in ("Sensor", "BadSetting", "CannotStart", "StreamFailed")),
    *("edge.engine:Sitting", "hw_sim.faults:Fault", "hw_sim.finger:Finger"),
    *("hw_sim.sensor:open_simulated", "hw_sim.sensor:SimulatedSensor"),
]


def python_lines(name, thing):
    yield f"python {name}"
    if inspect.isfunction(thing) or (inspect.isclass(thing) and inspect.isfunction(thing.__init__)):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            by_place = "" if each.kind == each.KEYWORD_ONLY else f" at {place}"
            yield f"python {name}({each.name}{by_place}{'' if each.default is each.empty else ', optional'})"
    if inspect.isclass(thing):
        for member in sorted({*vars(thing), *getattr(thing, "__dataclass_fields__", ())}):
            if not member.startswith("_"):
                yield from python_lines(f"{name}.{member}", getattr(thing, member, None))


def command_lines(name, command):
    options = (each for each in command.params if each.param_type_name == "option")
    yield from (f"{name} {flag}".strip() for flag in ["", *(flag for each in options for flag in each.opts)])
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {word}", inner)


def http_lines():
    schema = build_app(SimpleNamespace(demo=object(), station=SimpleNamespace(settings=Settings()))).openapi()
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            yield (route := f"http {method.upper()} {path}")
            yield from (f"{route}?{each['name']}" for each in operation.get("parameters", ()) if each["in"] == "query")
    for name, model in schema["components"]["schemas"].items():
        yield from (f"http {name}.{field}" for field in model.get("properties", ()))


def surface():
    return {
        *(line for name in PYTHON for line in python_lines(name, pkgutil.resolve_name(name))),
        *command_lines("glucoedge", typer.main.get_command(build_commands())),
        *http_lines(),
    }


def released():
    return set(RELEASED.read_text().splitlines())


def test_every_released_name_option_and_route_is_still_there():
    assert released() - surface() == set()


def test_whatever_is_new_has_been_listed():
    assert surface() - released() == set()


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(released() | surface())))
