"""Where an installation keeps its data, and the secret that it generates there."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from labcal.core.errors import Refusal


def data_folder() -> Path:
    folder = Path(os.environ.get("LABCAL_DATA") or user_data_path("labcal", appauthor=False)).expanduser().absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(f"cannot use {folder} as the data folder ({error.strerror})", "LABCAL_DATA") from error
    return folder


def kept_secret(path: Path) -> str:
    """The secret in `path`, generated at first use. Processes that start together all get the same one."""
    if not path.exists():
        descriptor, draft = tempfile.mkstemp(dir=path.parent)
        with os.fdopen(descriptor, "w") as file:
            file.write(secrets.token_urlsafe(50))
            file.flush()
            os.fsync(descriptor)
        try:
            os.link(draft, path)  # unlike a rename, it fails if another process was first
        except FileExistsError:
            pass
        except OSError:  # a file system without links
            Path(draft).replace(path)
        with suppress(FileNotFoundError):
            Path(draft).unlink()
    return path.read_text().strip()
