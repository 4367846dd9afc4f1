"""Results that are kept, each under a fingerprint of all that went into it.

So a result that is there is up to date. One that is absent or damaged is made again by whoever needs it, which costs
only time.
"""

import contextlib
import pickle
import platform
import zlib
from collections import OrderedDict
from collections.abc import Callable, Collection
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from viscometry.lab import layout
from viscometry.workflow.storage import key_of, sha256, write

Result = TypeVar("Result")
_LIBRARIES = (
    "viscometry numpy scipy pandas pandera pint chemicals fluids CoolProp python-calamine "
    "matplotlib jinja2 orjson XlsxWriter"
)
_CHECKSUM_BYTES = 4


def installed_versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that a number or a report can depend on."""
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in _LIBRARIES.split()}


def installed_code_digest() -> str:
    """Return a fingerprint of this package and its libraries, as they are on the disk at this moment."""
    bundled = layout.PACKAGE / "bundled"
    sources = sorted(path for path in layout.PACKAGE.rglob("*.*") if path.suffix in (".py", ".toml", ".html"))
    hashes = [sha256(path.read_bytes()) for path in sources if not path.is_relative_to(bundled)]
    return key_of(installed_versions(), hashes)


@cache
def code_digest() -> str:
    """Return the fingerprint of the code as this process first saw it."""
    return installed_code_digest()


def save(path: Path, value: object) -> None:
    """Write a value with a checksum, so that `load` can tell whether it was damaged."""
    content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    write(path, content + zlib.crc32(content).to_bytes(_CHECKSUM_BYTES))


def _undamaged_bytes(path: Path) -> memoryview | None:
    try:
        stored = memoryview(path.read_bytes())
    except OSError:
        return None
    content, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
    if not content or zlib.crc32(content) != int.from_bytes(checksum):
        return None
    return content


def load(path: Path) -> Any:
    """Return the value that `save` wrote, or None if the file is absent or damaged."""
    content = _undamaged_bytes(path)
    return None if content is None else pickle.loads(content)


class DiskCache:
    """The results in a lab's scratch folder. Only a nightly run writes there."""

    def __init__(self, lab: Path, code: str) -> None:
        self._folder = lab / layout.SCRATCH / "cache"
        self._code = code

    def path(self, kind: str, key: str) -> Path:
        return self._folder / f"{self._code[:10]}{key}.{kind}"

    def has(self, kind: str, key: str) -> bool:
        """Return whether the file is there. It may yet turn out to be damaged."""
        return self.path(kind, key).exists()

    def is_whole(self, kind: str, key: str) -> bool:
        return _undamaged_bytes(self.path(kind, key)) is not None

    def get(self, kind: str, key: str) -> Any:
        """Return a result, or None if it is absent or damaged."""
        return load(self.path(kind, key))

    def put(self, kind: str, key: str, result: object) -> None:
        save(self.path(kind, key), result)

    def fetch(self, kind: str, key: str, make: Callable[[], Result]) -> Result:
        """Return the result that is kept, or else make it and keep it."""
        result = self.get(kind, key)
        if result is None:
            result = make()
            self.put(kind, key, result)
        return result

    def forget(self, kinds: Collection[str]) -> None:
        """Delete all the results of some kinds."""
        for kind in kinds:
            for path in self._folder.glob(f"*.{kind}"):
                path.unlink()

    def keep_only(self, wanted: Collection[tuple[str, str]]) -> None:
        """Delete all results but those with these kinds and keys."""
        names = {self.path(kind, key).name for kind, key in wanted}
        for path in self._folder.iterdir():
            if path.name not in names:
                with contextlib.suppress(OSError):
                    path.unlink()


class MemoryCache:
    """The results of work at the bench. It also finds those of the lab's last nightly run, but adds none to them."""

    def __init__(self, lab: Path | None = None, most_results: int | None = None) -> None:
        self._lab = lab
        self._most_results = most_results
        self._results: OrderedDict[tuple[str, str], Any] = OrderedDict()  # the last used stands last

    def fetch(self, kind: str, key: str, make: Callable[[], Result]) -> Result:
        """Return the result that is kept, or else make it and keep it."""
        result = self._results.pop((kind, key), None)
        if result is None and self._lab:
            result = DiskCache(self._lab, code_digest()).get(kind, key)
        if result is None:
            result = make()
        self._results[kind, key] = result
        if self._most_results is not None and len(self._results) > self._most_results:
            self._results.popitem(last=False)
        return result
