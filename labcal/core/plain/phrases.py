"""Sentences that are stored in English and shown in the reader's language. No Django.

A result is frozen once and read for years, by people of either language. So the engine writes plain English strings,
and `remember` adds to the result how each was put together, which is all that `localize` needs later.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

Translate = Callable[[str], str]
_PLAIN = frozenset({float, int, bool, str, type(None)})  # most of a result, and none is or holds a phrase
_NUMBER = re.compile(r"[-+−±]?\d+\.\d+(e[-+]?\d+)?")


class Phrase(str):
    """An English sentence that knows its template and the values put into it."""

    template: str
    values: dict[str, str]

    def __new__(cls, template: str, values: Mapping[str, object] | None = None) -> Self:
        texts = {name: _text(value) for name, value in values.items()} if values else {}
        phrase = str.__new__(cls, template.format_map(texts) if texts else template)
        phrase.template, phrase.values = template, texts
        return phrase

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.template, self.values


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def say(template: str, /, **values: object) -> Phrase:
    """Mark a literal for translation and fill its plain `{name}` places. A value may itself be a phrase."""
    return Phrase(template, values)


def remember(document: dict[str, Any]) -> dict[str, Any]:
    """Add the key `phrases`, so that the document can still be translated after a trip through JSON."""
    found: dict[str, list[Any]] = {}
    _gather(document.values(), found)
    document["phrases"] = found
    return document


def _gather(nodes: Iterable[Any], found: dict[str, list[Any]]) -> None:
    for node in nodes:
        if type(node) in _PLAIN:
            continue
        if isinstance(node, dict):
            _gather(node.values(), found)
        elif isinstance(node, Phrase):
            found[str(node)] = [node.template, node.values]
            _gather(node.values.values(), found)
        elif isinstance(node, (list, tuple)):
            _gather(node, found)


def render(text: str, translate: Translate, mark: str = ".", known: Mapping[str, Any] | None = None) -> str:
    """One sentence in the reader's language, with `mark` as the decimal mark. Other text is left as it is."""
    if isinstance(text, Phrase):
        template, values = text.template, text.values
    elif known and text in known:
        template, values = known[text]
    else:
        return text
    if not values:
        return translate(template)

    def shown(value: str) -> str:
        if _NUMBER.fullmatch(value):
            return value.replace(".", mark)
        # A phrase that is nothing but its value is known under that very text.
        return render(value, translate, mark, None if value == text else known)

    return translate(template).format_map({name: shown(value) for name, value in values.items()})


def localize(document: Mapping[str, Any], translate: Translate, mark: str = ".") -> dict[str, Any]:
    """A copy of a remembered document with every phrase in the reader's language."""
    known = document.get("phrases", {})

    def walk(node: Any) -> Any:
        if isinstance(node, str):
            return render(node, translate, mark, known)
        if isinstance(node, dict):
            return {key: walk(value) for key, value in node.items()}
        return [walk(value) for value in node] if isinstance(node, list | tuple) else node

    return {key: walk(value) for key, value in document.items() if key != "phrases"}
