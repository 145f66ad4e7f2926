import re
from io import BytesIO

import pytest
from PIL import Image

from calibrations.models import Session
from calibrations.tablet import release
from calibrations.tablet.strings import STRINGS
from tests.builders import signed_in
from tests.calibrations.builders import make_session


def scripts():
    return {name: content.decode() for name, content in release.current().files.items() if name.endswith(".js")}


def test_the_cached_page_is_the_same_for_everyone(client, technician):
    make_session(technician)
    assert signed_in(technician).get("/tablet/").content == client.get("/tablet/").content


def test_the_manifest_has_what_installing_needs(client, db):
    response = client.get("/manifest.webmanifest")
    manifest = response.json()

    assert response["Content-Type"] == "application/manifest+json"
    assert (manifest["start_url"], manifest["display"]) == ("/tablet/", "standalone")
    assert {Image.open(BytesIO(client.get(icon["src"]).content)).size for icon in manifest["icons"]} == {
        (192, 192),
        (512, 512),
    }


def test_a_change_makes_a_new_release_and_the_old_files_go(client, db, settings, monkeypatch):
    before, old = client.get("/sw.js").content, release.current().url("main.js")
    assert client.get(old)["Content-Type"].startswith("text/javascript")

    settings.DEBUG = True
    monkeypatch.setitem(STRINGS, "next", "Onward")

    assert client.get("/sw.js").content != before
    assert client.get(old).status_code == 404


def test_every_string_that_a_script_asks_for_exists():
    asked = {name for text in scripts().values() for name in re.findall(r'\b(?:t\(|act\(|kind: )"(\w+)"', text)}
    assert len(asked) > 100
    assert asked - set(STRINGS) == set()


def test_every_string_is_used():
    text = "".join(scripts().values())
    assert {name for name in STRINGS if not re.search(rf"\b{name}\b", text)} <= set(Session.Status.values)


@pytest.mark.parametrize("name", ["en", "es"])
def test_each_language_fills_in_the_same_values(name):
    strings = release.current().config["languages"][name]["strings"]
    assert {key: sorted(re.findall(r"{\w+}", text)) for key, text in strings.items()} == {
        key: sorted(re.findall(r"{\w+}", str(text))) for key, text in STRINGS.items()
    }
