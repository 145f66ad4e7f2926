"""Where an installation keeps its data, and the secret that it generates there."""

import os
import secrets
import tempfile
from pathlib import Path

from platformdirs import user_data_path

from labcal.core.errors import Refusal

SECRET_FILE = "secret-key"


def data_folder() -> Path:
    folder = Path(os.environ.get("LABCAL_DATA") or user_data_path("labcal", appauthor=False)).expanduser().absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(f"cannot use {folder} as the data folder ({error.strerror})", "LABCAL_DATA") from error
    return folder


def kept_secret(folder: Path) -> str:
    """The installation's secret, generated at first use. Processes that start together all get the same one."""
    path = folder / SECRET_FILE
    if not path.exists():
        draft = _private_file(folder, secrets.token_urlsafe(50))
        try:
            os.link(draft, path)  # unlike a rename, it fails if another process was first
        except FileExistsError:
            pass
        except OSError:  # a file system without links
            draft.replace(path)
        draft.unlink(missing_ok=True)
    return path.read_text().strip()


def replace_secret(folder: Path, secret: str) -> None:
    _private_file(folder, secret).replace(folder / SECRET_FILE)


def _private_file(folder: Path, text: str) -> Path:
    descriptor, name = tempfile.mkstemp(dir=folder)
    with os.fdopen(descriptor, "w") as file:
        file.write(text)
        file.flush()
        os.fsync(descriptor)
    return Path(name)
