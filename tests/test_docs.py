import re
from pathlib import Path

import pytest

from labcal.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)", page.read_text()):
            reached = page.parent / target if target else page
            if not reached.exists() or (anchor and anchor not in anchors(reached)):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


@pytest.mark.parametrize(("verb", "name", "shown"), [("compute", "record", "0.0138"), ("evaluate", "budget", "12.275")])
def test_the_readmes_examples_run(verb, name, shown, capsys):
    assert f"labcal {verb} docs/examples/{name}.json" in PAGES[0].read_text()
    assert main([verb, str(ROOT / "docs" / "examples" / f"{name}.json")]) == 0
    assert shown in capsys.readouterr().out
