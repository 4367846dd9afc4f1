"""Rendering pages. They need no server and no network."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

from viscometry.lab.problems import Problem


@dataclass(frozen=True)
class Bundle:
    """All that one system or instrument adds to the reports, but for the content of its files."""

    card: dict[str, Any]  # its line on the front page
    hashes: dict[str, str] = field(default_factory=dict)  # path below reports/ → SHA-256
    problems: list[Problem] = field(default_factory=list)
    lines: dict[str, bytes] = field(default_factory=dict)  # of each lab-wide CSV file
    ledger: str = ""


@cache
def _environment() -> Any:
    import jinja2  # only the stages that render pay for the import

    loader = jinja2.PackageLoader("viscometry.report")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, auto_reload=False)


def render(template: str, **values: Any) -> bytes:
    """Return a page from its template, with the values escaped."""
    return str(_environment().get_template(template).render(**values)).encode()
