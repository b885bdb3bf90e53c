"""Reading users' JSON, with each fault named by its line."""

import json
import re

from trackbench.errors import InputError
from trackbench.plans import JsonObject

_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*")(\s*:)?|([{}])|(NaN|-?Infinity)')


def parse_json(text: str, source: str) -> JsonObject:
    try:
        parsed = json.loads(text)
    except json.JSONDecodeError as error:
        near = text[error.pos : error.pos + 1]
        hints = {"}": "a comma too many?", "]": "a comma too many?", "/": "JSON has no comments"}
        hints |= dict.fromkeys("'\u201c\u201d", 'JSON takes plain " quotes')
        hint = f" ({hints[near]})" if near in hints else ""
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source}, {place}: {error.msg}{hint}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: is nested too deeply, or holds too long a number.") from None
    if not isinstance(parsed, dict):
        raise InputError(f"{source}, line 1: must hold one object, in braces.")
    _refuse_what_json_lets_pass(text, source)
    return parsed


def _refuse_what_json_lets_pass(text: str, source: str) -> None:
    """The json module keeps the last of two equal keys, and reads NaN."""

    def line_of(position: int) -> int:
        return text.count("\n", 0, position) + 1

    open_objects: list[dict[str, int]] = []
    for token in _TOKEN.finditer(text):
        string, is_key, brace, constant = token.groups()
        if constant:
            raise InputError(
                f"{source}, line {line_of(token.start())}: {constant} is not a number."
            )
        if brace == "{":
            open_objects.append({})
        elif brace:
            open_objects.pop()
        elif is_key:
            first = open_objects[-1].setdefault(json.loads(string), token.start())
            if first != token.start():
                raise InputError(
                    f"{source}, line {line_of(token.start())}: duplicate key {string}, "
                    f"first on line {line_of(first)}."
                )
