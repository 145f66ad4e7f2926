"""A statement that is made of each test, gathered for a certificate that has several."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import NamedTuple

from certificates.content import Content, function_name, parts
from certificates.statements.wording import Wording

Statement = Callable[[Content, Wording], str]
Sentences = Callable[[Content, Wording], str | Iterable[str]]


class Sorted(NamedTuple):
    """What holds for all the tests, and the rest for each."""

    common: str
    own: list[str]


def sorted_out(sentences: Sentences, content: Content, words: Wording) -> Sorted:
    given = (sentences(part, words) for part in parts(content))
    said = [list(dict.fromkeys(filter(None, [each] if isinstance(each, str) else each))) for each in given]
    common = [sentence for sentence in said[0] if all(sentence in own for own in said)]
    return Sorted(" ".join(common), [" ".join(each for each in own if each not in common) for own in said])


def gathered(sentences: Sentences, content: Content, words: Wording) -> str:
    """What holds for all is said once. The rest follows on a line for the functions that it holds for."""
    common, own = sorted_out(sentences, content, words)
    groups: dict[str, list[str]] = {}
    for part, text in zip(parts(content), own, strict=True):
        groups.setdefault(text, []).append(function_name(part))
    return "\n".join(filter(None, (common, *(f"{'; '.join(names)}: {text}" for text, names in groups.items() if text))))


def of_each_test(sentences: Sentences) -> Statement:
    @wraps(sentences)
    def statement(content: Content, words: Wording) -> str:
        return gathered(sentences, content, words)

    return statement
