"""Makes the virtual environment that the scripts run in. It uses the standard library alone."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def prepare(*requirements: str, folder: Path = ROOT / ".venv") -> Path:
    """The Python of an environment that holds what those files pin. It installs only when one of them has changed."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything has checked the version)
        sys.exit(f"labcal needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists() or subprocess.run([python, "-m", "pip", "--version"], capture_output=True).returncode:
        print(f"Making a virtual environment in {folder}", flush=True)
        venv.create(folder, with_pip=True, clear=True, symlinks=os.name != "nt")
    for name in requirements:
        stamp = folder / f"{Path(name).name}.sha256"
        digest = hashlib.sha256((ROOT / name).read_bytes()).hexdigest()
        if not stamp.exists() or stamp.read_text() != digest:
            print(f"Installing {name}; the first time takes a minute", flush=True)
            _pip(python, "--requirement", name)
            stamp.write_text(digest)
    return python


def prepare_labcal(*more: str) -> Path:
    """The project's own environment, with the `labcal` command in it."""
    python = prepare("requirements.txt", *more)
    if not python.with_name("labcal.exe" if os.name == "nt" else "labcal").exists():
        _pip(python, "--no-deps", "--editable", ".")
    return python


def _pip(python: Path, *arguments: str) -> None:
    command = [str(python), "-m", "pip", "install", "--disable-pip-version-check", *arguments]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout[-4000:]}\nThe installation failed; pip's last words are above.")


def become(python: Path, *arguments: str) -> None:
    """Hand this process over, so that signals and the exit status are the program's own."""
    if os.name != "nt":
        os.execv(python, [python, *arguments])
    try:
        sys.exit(subprocess.call([python, *arguments]))
    except KeyboardInterrupt:
        sys.exit(130)
