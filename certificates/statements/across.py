"""A statement that is made of each test, gathered for a certificate that has several."""

from collections.abc import Callable, Iterable
from functools import wraps

from certificates.content import Content, function_name, parts
from certificates.statements.wording import Wording

Statement = Callable[[Content, Wording], str]


def of_each_test(sentences: Callable[[Content, Wording], str | Iterable[str]]) -> Statement:
    """What holds for all is said once. The rest follows on a line for the functions that it holds for."""

    def said_of(part: Content, words: Wording) -> list[str]:
        said = sentences(part, words)
        return list(dict.fromkeys(filter(None, [said] if isinstance(said, str) else said)))

    @wraps(sentences)
    def statement(content: Content, words: Wording) -> str:
        said = [(function_name(part), said_of(part, words)) for part in parts(content)]
        common = [sentence for sentence in said[0][1] if all(sentence in own for _name, own in said)]
        groups: dict[str, list[str]] = {}
        for name, own in said:
            if rest := " ".join(sentence for sentence in own if sentence not in common):
                groups.setdefault(rest, []).append(name)
        lines = (f"{'; '.join(names)}: {rest}" for rest, names in groups.items())
        return "\n".join(filter(None, (" ".join(common), *lines)))

    return statement
