"""Breaks each screen on purpose, and checks that the screens' own tests notice."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

from edge.methods import screening

SCREENS = [
    name
    for name, function in inspect.getmembers(screening, inspect.isfunction)
    if function.__annotations__.get("return") is screening.Screen and not name.startswith("_")
]
_MOVED_BOUNDARY = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}


def mutants():
    """Each screen passing everything, each failing everything, and each comparison with its boundary moved."""
    source = inspect.getsource(screening)
    for name in SCREENS:
        for verdict in (True, False):
            forced = f"lambda *a, _real={name}, **k: dataclasses.replace(_real(*a, **k), passed={verdict})"
            yield f"{name} always {verdict}", f"{source}\nimport dataclasses\n{name} = {forced}\n"
    tree = ast.parse(source)
    for node in ast.walk(tree):
        for place, operator in enumerate(node.ops if isinstance(node, ast.Compare) else ()):
            if moved := _MOVED_BOUNDARY.get(type(operator)):
                node.ops[place] = moved()
                yield f"line {node.lineno}: {ast.unparse(node)}", ast.unparse(tree)
                node.ops[place] = operator


def survivors():
    """Run as a program, since each trial forks."""
    import os

    import pytest

    for name, source in [("unbroken", inspect.getsource(screening)), *mutants()]:
        if (child := os.fork()) == 0:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            exec(source, vars(screening))
            tests = Path(__file__).with_name("test_screening.py")
            os._exit(pytest.main([str(tests), "-x", "--tb=no", "-p", "no:cacheprovider", "--hypothesis-profile=quick"]))
        if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != pytest.ExitCode.TESTS_FAILED:
            print(name, flush=True)


def test_only_the_unbroken_screens_pass_their_tests():
    assert len(SCREENS) == 11
    done = subprocess.run([sys.executable, __file__], stdout=subprocess.PIPE, text=True, check=True)
    assert done.stdout.splitlines() == ["unbroken"]


if __name__ == "__main__":
    import hypothesis

    import edge.cli.main  # noqa: F401  Imported once, and not in every fork.

    hypothesis.settings.register_profile("quick", derandomize=True, database=None, phases=["explicit", "generate"])
    survivors()
