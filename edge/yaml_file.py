"""Reads a hand-edited YAML file into a pydantic model, naming the line of every mistake, and changes values in it."""

import difflib
import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from edge.errors import InputError

LARGEST_BYTES = 100_000
_MOST_VALUES = 5_000

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]


class _MistakeError(Exception):
    def __init__(self, line: int, words: str) -> None:
        self.line, self.words = line, words


def _text(path: Path, code: str) -> str:
    from edge.tables.text import read_lines

    notes: list[str] = []
    try:
        batches = read_lines(path, notes, LARGEST_BYTES)
        text = "\n".join(line for batch in batches for line in batch).replace("\xa0", " ")
    except InputError as error:
        if error.code != "empty_file":
            limit = f"{LARGEST_BYTES // 1000} kB"
            raise InputError(code, f"{path} is not plain text of at most {limit}; save it as UTF-8 text.") from None
        text = ""
    for note in notes:
        logging.getLogger("glucoedge").warning("%s: %s", path, note)
    return text


def parse_yaml(text: str, name: str, code: str, most_values: int = _MOST_VALUES) -> tuple[Any, dict[Place, int]]:
    """Turn YAML into dicts, lists and strings, or None if it is empty. Also give the line of each value."""
    lines: dict[Place, int] = {}
    try:
        root = _compose(text)
        return None if _is_empty(root) else _plain(root, (), lines, most_values), lines
    except _MistakeError as mistake:
        raise InputError(code, f"{name}, line {mistake.line}: {mistake.words}.") from None


def read_yaml(path: Path, model: type[Model], code: str, context: Mapping[str, object] | None = None) -> Model:
    """Read a file into `model`. A key with no value counts as left out. `code` is that of the InputError."""
    values, lines = parse_yaml(_text(path, code), str(path), code)
    try:
        return model.model_validate({} if values is None else values, context=context)
    except ValidationError as error:
        mistakes = sorted((line_of(each["loc"], lines), _words(each, model)) for each in error.errors())
        listed = "; ".join(f"line {line}: {words}" for line, words in mistakes[:10])
        raise InputError(code, f"{path}, {listed}; correct the file.") from None


def validated(values: Mapping[str, object], model: type[Model], code: str) -> Model:
    """Values from elsewhere than a file, with their mistakes in the same words."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(code, mistakes_in_words(error.errors(), model)) from None


def mistakes_in_words(mistakes: list[ErrorDetails], model: type[BaseModel]) -> str:
    return f"{'; '.join(_words(each, model) for each in mistakes[:10])}."


def with_values(path: Path, values: Mapping[str, object]) -> str:
    """The text of a file that `read_yaml` accepts, with these top-level keys set. Every other line stays."""
    text = _text(path, "bad_settings") if path.exists() else ""
    root = _compose(text)
    if root is not None and (_is_empty(root) or root.flow_style or root.start_mark.column or _has_anchor_or_end(text)):
        # Lines cannot be swapped one by one in such a file, so it is written anew, without its comments.
        text = "" if _is_empty(root) else "".join(f"{_entry(*each)}\n" for each in _plain(root, (), {}).items())
        root = _compose(text)
    lines, left = text.rstrip("\n").split("\n") if text.strip() else [], dict(values)
    for key, value in reversed(root.value if root else []):
        if key.value in left:
            last = text[: _end(value)].rstrip().count("\n")
            lines[text.count("\n", 0, key.start_mark.index) : last + 1] = [_entry(key.value, left.pop(key.value))]
    return "".join(f"{line}\n" for line in [*lines, *(_entry(*each) for each in left.items())])


def _has_anchor_or_end(text: str) -> bool:
    return any(isinstance(token, yaml.AnchorToken | yaml.DocumentEndToken) for token in yaml.scan(text))


def _entry(key: str, value: object) -> str:
    return f"{key}: {json.dumps(value, ensure_ascii=False)}"


def _end(node: Any) -> int:
    """Find where a node's last value ends. An indented block's own end takes in the comments after it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return int(node.end_mark.index)
    return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])


def _compose(text: str) -> Any:
    try:
        return yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        line = mark.line + 1 if mark else 1
        if "'\\t'" in str(error.problem):
            raise _MistakeError(line, "YAML allows no tab here; indent with spaces") from None
        if error.problem_mark and "simple key" not in str(error.context) and "quoted" not in str(error.context):
            line = error.problem_mark.line + 1
        raise _MistakeError(line, f"this is not YAML ({error.problem}); write each line as 'key: value'") from None
    except yaml.reader.ReaderError as error:
        raise _MistakeError(text.count("\n", 0, error.position) + 1, "it has a control character; remove it") from None
    except RecursionError:
        raise _MistakeError(1, "it is nested too deeply; check that it is the right file") from None


def _is_empty(node: yaml.Node | None) -> bool:
    return node is None or node.tag.endswith(":null")


def _plain(node: yaml.Node, place: Place, lines: dict[Place, int], most_values: int = _MOST_VALUES) -> Any:
    """Unwrap a node. Values stay text, since YAML would take `no` for false, 010 for 8 and 1:30 for 90."""
    line = lines.setdefault(place, node.start_mark.line + 1)
    if len(lines) > most_values or len(place) > 10:
        raise _MistakeError(line, "it holds too many values; check that it is the right file")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*place, index), lines, most_values) for index, item in enumerate(node.value)]
    if not isinstance(node, yaml.MappingNode):
        if node.value[:1] in ("“", "\u2018") and not getattr(node, "style", None):
            raise _MistakeError(line, "these quotation marks are curly; use straight ones, or none")
        if "\ufffd" in node.value:
            raise _MistakeError(line, "a character here is in another encoding; type it again")
        return node.value
    found = {}
    for key, value in node.value:
        name, key_line = str(key.value) if isinstance(key, yaml.ScalarNode) else "?", key.start_mark.line + 1
        if (*place, name) in lines:
            raise _MistakeError(key_line, f"{name} was already given on line {lines[*place, name]}; keep one")
        lines[*place, name] = key_line
        if not _is_empty(value):
            found[name] = _plain(value, (*place, name), lines, most_values)
    return found


def line_of(place: Place, lines: dict[Place, int]) -> int:
    """The line of a value, or else of the nearest one that holds it."""
    return next((lines[place[:depth]] for depth in range(len(place), -1, -1) if place[:depth] in lines), 1)


def _words(error: ErrorDetails, model: type[BaseModel]) -> str:
    name = ".".join(part for part in error["loc"] if isinstance(part, str))
    match error["type"]:
        case "extra_forbidden":
            known = _keys(model, error["loc"][:-1])
            close = difflib.get_close_matches(str(error["loc"][-1]).lower(), known, 1)
            return f"there is no key {name} ({f'is it {close[0]}?' if close else 'the keys are ' + ', '.join(known)})"
        case "model_type":
            return f"{name or 'the file'} needs lines of 'key: value', with a space after the colon"
        case "tuple_type" | "list_type":
            return f"{name} needs a list, such as [a, b]"
        case "missing":
            return f"{name} is missing"
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{name}: {cause[0].lower()}{cause[1:]}"


def _keys(model: type[BaseModel], place: Place) -> list[str]:
    for part in place:
        if field := model.model_fields.get(str(part)):
            kinds = (field.annotation, *get_args(field.annotation))
            model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), model)
    return list(model.model_fields)
