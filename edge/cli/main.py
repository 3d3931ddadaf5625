"""Gathers the commands, and turns every error into one sentence and an exit status."""

import importlib
import inspect
import io
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from afe4490.errors import BadSettingError, SensorError
from edge.cli.output import emit, errors
from edge.errors import FaultError, GlucoedgeError, InputError

INTERRUPTED = 130


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"glucoedge {version('glucoedge')}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A finger-clip glucose station. Research software: not a medical device, and never for dosing insulin."""


def build_app() -> typer.Typer:
    """Command modules import NumPy and the like inside their commands, so that `--help` starts quickly."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name in ["edge.cli.commands", *sorted(entry.value for entry in entry_points(group="glucoedge.commands"))]:
        for module in pkgutil.iter_modules(importlib.import_module(name).__path__):
            importlib.import_module(f"{name}.{module.name}").register(app)
    _list_whole_sentences(app)
    return app


def _list_whole_sentences(app: typer.Typer) -> None:
    """Have `--help` list each command with all of its first sentence, which Typer would cut off at the line's end."""
    for command in app.registered_commands:
        first = re.split(r"(?<=\.)\s", inspect.getdoc(command.callback) or "")[0]
        command.short_help = command.short_help or " ".join(first.split())
    for group in app.registered_groups:
        assert group.typer_instance is not None
        group.short_help = group.typer_instance.info.help
        _list_whole_sentences(group.typer_instance)


def _shared_options_last(arguments: list[str]) -> list[str]:
    """Let `--json` and `--data DIR` stand before the command as well as after it."""
    lead = 0
    while lead < len(arguments) and arguments[lead].partition("=")[0] in ("--json", "--data"):
        lead += 2 if arguments[lead] == "--data" else 1
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return [*arguments[lead:end], *arguments[:lead], *arguments[end:]]


def _explain(error: Exception) -> GlucoedgeError:
    match error:
        case GlucoedgeError():
            return error
        case BadSettingError():
            return InputError(error.code, error.message)
        case SensorError():
            return FaultError(error.code, error.message)
        case typer.TyperException():
            context = getattr(error, "ctx", None)
            cause = getattr(error, "format_message", error.__str__)()
            command = context.command_path if context else "glucoedge"
            return InputError("usage", f"{' '.join(cause.split()).rstrip('.')}; see '{command} --help'.")
        case FileNotFoundError() | IsADirectoryError() | NotADirectoryError() | FileExistsError() if error.filename:
            return InputError("bad_path", f"{error.filename}: {error.strerror}; check the path.")
        case OSError():
            where = f"{error.filename}: " if error.filename else ""
            return FaultError("system", f"{where}{error.strerror or error}; check permissions and free space.")
    return FaultError(
        "internal",
        f"glucoedge failed unexpectedly ({type(error).__name__}: {error}); "
        "run it again with GLUCOEDGE_DEBUG=1 and report the trace.",
    )


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    ordered = _shared_options_last(list(arguments)) or ["--help"]
    try:
        status = build_app()(ordered, prog_name="glucoedge", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("GLUCOEDGE_DEBUG"):
            raise
        failure = _explain(error)
        if "--json" in ordered:
            emit({"error": {"code": failure.code, "message": failure.message}})
        else:
            errors.print(f"Error: {failure.message}")
        return failure.exit_status
    return status if isinstance(status, int) else 0


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may hold what the terminal's encoding lacks.
    sys.exit(run(sys.argv[1:]))
