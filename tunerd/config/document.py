"""YAML as a tree of text that remembers its lines.

No scalar is given a type here. The setting that it is for decides that, so `no` can be a name,
`6:3` is not a number in base 60, and `010` is not octal.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import yaml

from tunerd.config.spelling import fold
from tunerd.config.text import read_text
from tunerd.errors import InputError

MAX_DEPTH = 12
MAX_VALUES = 5000
MAX_CHARACTERS = 4000


@dataclass(frozen=True)
class Node:
    """A value, and the line of its name (or its own, in a list)."""

    value: "str | list[Node] | dict[str, Node]"
    line: int
    quoted: bool = False
    after: str = ""  # What follows a scalar on its line.


def mistake(path: Path, line: int, message: str) -> InputError:
    """The error for one line of a file."""
    return InputError(f"{path}, line {line}: {message}")


class _Reader:
    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._text = text
        self._events = yaml.parse(text, Loader=yaml.BaseLoader)
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._values = 0

    def document(self) -> Node:
        found: list[Node] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (node := self._node(event, 1)).value != "":
                if found:
                    raise self._mistake(event, "a second document begins. Remove the `---`.")
                found.append(node)
        return found[0] if found else Node({}, 1)

    def _mistake(self, event: yaml.Event, message: str) -> InputError:
        return mistake(self._path, _line(event), message)

    def _count(self, event: yaml.Event, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._mistake(
                event, f"over the limit of {MAX_VALUES} values, with aliases written out."
            )

    def _node(self, event: yaml.Event, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise self._mistake(event, f"nested deeper than the limit of {MAX_DEPTH} levels.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._mistake(
                    event, f"the alias *{event.anchor} has no complete anchor above."
                )
            node, values = self._anchors[event.anchor]
            self._count(event, values)
            return node
        if (tag := getattr(event, "tag", None)) and not re.search(":(str|int|float|bool)$", tag):
            raise self._mistake(event, "tags are not read. Quote a value that starts with `!`.")
        before = self._values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            if len(event.value) > MAX_CHARACTERS:
                raise self._mistake(
                    event, f"a value over the limit of {MAX_CHARACTERS} characters."
                )
            assert event.end_mark is not None
            after = self._text[event.end_mark.index : event.end_mark.index + 8].partition("\n")[0]
            node = Node(event.value, _line(event), bool(event.style), after)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._list(depth), _line(event))
        else:
            node = Node(self._mapping(depth), _line(event))
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = node, self._values - before
        return node

    def _list(self, depth: int) -> list[Node]:
        items = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._node(event, depth + 1))
        return items

    def _mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        lines: dict[str, int] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            name = self._node(event, depth + 1).value
            if not isinstance(name, str):
                raise self._mistake(event, "a setting's name must be a word.")
            if first := lines.get(fold(name)):
                raise self._mistake(event, f"`{name}` is already set on line {first}. Keep one.")
            lines[fold(name)] = _line(event)
            node = self._node(next(self._events), depth + 1)
            if name == "<<" and isinstance(node.value, dict):
                merged = node.value
            else:
                entries[name] = Node(node.value, _line(event), node.quoted, node.after)
        return {name: node for name, node in merged.items() if fold(name) not in lines} | entries


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def read_document(path: Path) -> Node:
    """The file's one YAML document; an empty mapping if it has none."""
    # YAML takes the no-break spaces of pasted text for letters.
    text = re.sub("[\u00a0\u202f]", " ", read_text(path)).replace("\u200b", "")
    tabbed = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    if not tabbed:
        return _parsed(path, text.replace("\t", " "))
    # YAML forbids tabs. They are taken if every usual width that makes sense means the same.
    readings, errors = [], []
    for width in (2, 4, 8):
        try:
            readings.append(_parsed(path, _without_tabs(text, width)))
        except InputError as error:
            errors.append(error)
    if readings and all(reading == readings[0] for reading in readings):
        return readings[0]
    if not readings and not re.search(r"^\t* +[^\s#]", text, re.MULTILINE):
        raise errors[0]
    line = text.count("\n", 0, tabbed.start()) + 1
    raise mistake(path, line, "with a tab here, the indentation is unclear. Indent with spaces.")


def _without_tabs(text: str, width: int) -> str:
    indented = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(width), text)
    return indented.replace("\t", " ")


def _parsed(path: Path, text: str) -> Node:
    try:
        return _Reader(path, text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        began = error.context_mark.line + 1 if error.context_mark else line
        context = f", {error.context} from line {began}" if began != line else ""
        raise mistake(
            path,
            line,
            f"not valid YAML ({error.problem}{context}). Check the indentation, brackets and "
            "quotes, and the space after each colon, here and on the line above.",
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise mistake(path, line, "a control character. Save the file as plain text.") from None
