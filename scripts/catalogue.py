"""Extracts, merges, checks and compiles the Spanish catalogue, without the gettext programs."""

import argparse
import ast
import difflib
import hashlib
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from babel.messages import Catalog, mofile, pofile
from django.utils.translation.template import templatize

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("labcal", "instruments", "budgets", "calibrations", "certificates")
PO = ROOT / "labcal" / "locale" / "es" / "LC_MESSAGES" / "django.po"
MO = PO.with_suffix(".mo")
# Fixed, so that the same translations always give the same bytes.
STAMP = datetime(2026, 1, 1, tzinfo=UTC)
FORMS = " || "

# What each marker's leading arguments are.
MARKERS = {
    **dict.fromkeys(("_", "gettext", "gettext_lazy", "gettext_noop", "say"), ("text",)),
    **dict.fromkeys(("ngettext", "ngettext_lazy"), ("text", "plural")),
    **dict.fromkeys(("pgettext", "pgettext_lazy"), ("context", "text")),
    **dict.fromkeys(("npgettext", "npgettext_lazy"), ("context", "text", "plural")),
}
_LITERAL = r"""u?(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
_TEMPLATE_CALL = re.compile(rf"(_|n?p?gettext)\(({_LITERAL}(?:, {_LITERAL})*)")
_FIXED_PARTS = re.compile(r"%%|%\(\w+\)[-.\d]*[a-z]|%[sd]|\{[\w.]*(?:[:!][^{}]*)?\}|</?\w[^<>]*>|&\w+;|[%{}\n]")


class Source(NamedTuple):
    """An English string, exactly as it is looked up at run time."""

    text: str
    context: str = ""
    plural: str = ""

    @property
    def code(self) -> str:
        return hashlib.sha256(repr(tuple(self)).encode()).hexdigest()[:8]

    @property
    def forms(self) -> tuple[str, ...]:
        return (self.text, self.plural) if self.plural else (self.text,)


Translations = dict[Source, tuple[str, ...]]


def in_python(code: str) -> Iterator[Source]:
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        roles = MARKERS.get(getattr(call.func, "id", None) or getattr(call.func, "attr", ""), ())
        texts = [node.value for node in call.args[: len(roles)] if isinstance(node, ast.Constant)]
        if roles and len(texts) == len(roles) and all(texts):
            yield Source(**dict(zip(roles, map(str, texts), strict=True)))


def in_template(code: str) -> Iterator[Source]:
    for marker, arguments in _TEMPLATE_CALL.findall(templatize(code)):
        texts = ast.literal_eval(f"[{arguments}]")
        if marker == "_":
            # Django doubles these percent signs when it looks the text up, but templatize does not.
            texts = [texts[0].replace("%", "%%")]
        yield Source(**dict(zip(MARKERS[marker], texts, strict=True)))


def extract() -> dict[Source, str]:
    """Every marked string, with the first file that holds it."""
    found: dict[Source, str] = {}
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*"), key=Path.as_posix):
            if path.is_file() and "migrations" not in path.parts:
                reader = in_python if path.suffix == ".py" else in_template if "templates" in path.parts else None
                for source in reader(path.read_text(encoding="utf-8")) if reader else ():
                    found.setdefault(source, path.relative_to(ROOT).as_posix())
    return found


def read() -> Translations:
    """The catalogue's translated entries."""
    translations: Translations = {}
    with PO.open("rb") as file:
        for message in pofile.read_po(file, abort_invalid=True):
            english = [message.id] if isinstance(message.id, str) else list(message.id)
            spanish = (message.string,) if isinstance(message.string, str) else tuple(message.string or ())
            if message.id and spanish and all(spanish) and not message.fuzzy:
                translations[Source(english[0], message.context or "", *english[1:])] = spanish
    return translations


def fault(source: Source, spanish: tuple[str, ...]) -> str:
    """What is wrong with a translation's shape, or nothing."""
    if len(spanish) != len(source.forms):
        return f"needs {len(source.forms)} form(s), with '{FORMS}' between singular and plural"
    for original, translated in zip(source.forms, spanish, strict=True):
        wanted, given = Counter(_FIXED_PARTS.findall(original)), Counter(_FIXED_PARTS.findall(translated))
        if wanted != given:
            return f"lacks {list(wanted - given)} and adds {list(given - wanted)}"
    return ""


def _catalog(sources: Mapping[Source, object], translations: Translations) -> Catalog:
    catalog = Catalog(
        locale="es",
        project="labcal",
        version="1",
        header_comment="# labcal in Spanish. scripts/translations keeps this file in step with the source.",
        msgid_bugs_address="labcal",
        last_translator="labcal",
        language_team="labcal",
        creation_date=STAMP,
        revision_date=STAMP,
        fuzzy=False,
    )
    # Babel would give Spanish a third form, for exact millions.
    catalog.mime_headers = [("Plural-Forms", "nplurals=2; plural=(n != 1);")]
    for source in sorted(sources):
        spanish = translations.get(source, ("", ""))
        english, string = (source.forms, spanish) if source.plural else (source.text, spanish[0])
        # Babel guesses at format flags, and takes "95 % coverage" for a placeholder.
        catalog.add(english, string, context=source.context or None).flags.clear()
    return catalog


def compiled(translations: Translations) -> bytes:
    mofile.write_mo(output := io.BytesIO(), _catalog(translations, translations))
    return output.getvalue()


def write(sources: Mapping[Source, str], translations: Translations) -> None:
    pofile.write_po(output := io.BytesIO(), _catalog(sources, translations), width=0)
    PO.write_bytes(re.sub(rb'"Generated-By: .*\n', b"", output.getvalue()).rstrip() + b"\n")
    MO.write_bytes(compiled({source: translations[source] for source in sources if source in translations}))


def take(lines: str, sources: Mapping[Source, str], translations: Translations) -> list[str]:
    """Add the lines `CODE translation` to the translations, and say which were refused and why."""
    by_code = {source.code: source for source in sources}
    refused = []
    for line in map(str.strip, lines.splitlines()):
        if not line or line.startswith("#"):
            continue
        code, _, text = line.partition(" ")
        spanish = tuple(text.strip().replace("\\n", "\n").split(FORMS))
        if code not in by_code or not all(spanish):
            refused.append(f"{line}: expected a listed code and its translation")
        elif problem := fault(by_code[code], spanish):
            refused.append(f"{line}: {problem}")
        else:
            translations[by_code[code]] = spanish
    return refused


def _line(forms: tuple[str, ...]) -> str:
    return FORMS.join(forms).replace("\n", "\\n")


def listing(sources: Mapping[Source, str], translations: Translations) -> Iterator[str]:
    """The untranslated strings by file, each with the translation of a dropped string that was like it."""
    dropped = {source.text: spanish for source, spanish in translations.items() if source not in sources}
    last_file = ""
    for source, file in sources.items():
        if source in translations:
            continue
        if file != last_file:
            yield f"# {(last_file := file)}"
        yield f"{source.code} {_line(source.forms)}"
        if source.context:
            yield f"#   context: {source.context}"
        for like in difflib.get_close_matches(source.text, dropped, n=1):
            yield f"#   was: {_line(dropped[like])}"


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/translations",
        description="Update and compile the Spanish catalogue, and list what is still to translate.",
    )
    parser.add_argument("file", nargs="?", help="the listed lines with their English replaced by Spanish; - for stdin")
    file = parser.parse_args().file
    try:
        lines = b"" if not file else sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        parser.error(str(error))

    sources, translations = extract(), read()
    faults = take(lines.decode("utf-8-sig"), sources, translations)
    faults += [f"{s.code} {s.text}: {why}" for s in sources if s in translations and (why := fault(s, translations[s]))]
    write(sources, translations)
    for line in listing(sources, translations):
        print(line)
    missing = len(sources.keys() - translations.keys())
    print(*faults, f"{len(sources)} strings, {missing} to translate, {len(faults)} faulty.", sep="\n", file=sys.stderr)
    return 1 if missing or faults else 0
