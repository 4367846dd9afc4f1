"""`make run` and `make test` for a computer without make, such as one with Windows.

    py -3.13 tasks.py run     sets itself up and reduces the example lab
    py -3.13 tasks.py test    sets itself up and runs the tests

It needs only Python, and installs the pinned libraries into .venv beside this file.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).absolute().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
READY = VENV / "ready"
TASKS = {"run": ["viscometry", "run", "."], "test": ["pytest", "-n", "2", "--dist", "worksteal"]}
OLDEST, NEWEST_ON_WINDOWS = (3, 11), (3, 13)


def objection(version: "tuple[int, int]", platform: str) -> str:
    """Why this Python will not do, or nothing."""
    found = f"This is Python {version[0]}.{version[1]}"
    if version < OLDEST:
        return f"{found}, and viscometry needs 3.11 or later. Install Python 3.13, and run this with it."
    if platform == "win32" and version > NEWEST_ON_WINDOWS:
        return (
            f"{found}, for which Snakemake's library `immutables` needs a C compiler on Windows. "
            "Install Python 3.13 beside it, and use `py -3.13 tasks.py`."
        )
    return ""


def is_ready() -> bool:
    sources = (ROOT / "pyproject.toml", ROOT / "requirements.lock")
    return PYTHON.exists() and READY.exists() and all(path.stat().st_mtime <= READY.stat().st_mtime for path in sources)


def set_up() -> None:
    if reason := objection(sys.version_info[:2], sys.platform):
        sys.exit(reason)
    print(f"Installing the libraries into {VENV}. This takes a few minutes, once.", flush=True)
    pip = [str(PYTHON), "-m", "pip", "install", "-qq"]
    for step in (
        [sys.executable, "-m", "venv", str(VENV)],
        [*pip, "-r", "requirements.lock"],
        [*pip, "--no-deps", "-e", "."],
    ):
        if subprocess.call(step, cwd=ROOT):
            sys.exit(f"`{' '.join(step)}` failed, for the reason above. Put that right, and run this again.")
    READY.touch()


def main(arguments: "list[str]") -> int:
    if not arguments or arguments[0] not in TASKS:
        print(__doc__, file=sys.stderr)
        return 2
    if not is_ready():
        set_up()
    return subprocess.call([str(PYTHON), "-m", *TASKS[arguments[0]], *arguments[1:]], cwd=ROOT)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
