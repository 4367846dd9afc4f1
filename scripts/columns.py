"""Write docs/columns.md from the declarations of the published tables: `python -m scripts.columns`."""

from scripts.papers import ROOT
from viscometry.report.csv.columns import BY_SYSTEM, Problems, Questions
from viscometry.report.notation import unit

_INTRODUCTION = """\
# Columns

These are the columns of the [CSV files](reports.md#the-csv-files) and of the tables that the
[Python interface](python.md) returns. `python -m scripts.columns` writes this page from their declarations.
"""


def page():
    lines = [_INTRODUCTION]
    for file, table in (BY_SYSTEM | {"problems.csv": Problems, "questions.csv": Questions}).items():
        lines += [f"## {file}", "", table.__doc__, "", "| Column | Unit | Meaning |", "|---|---|---|"]
        for name, column in table.declared().items():
            names = f"`{name}1`, `{name}2`…" if column.numbered else f"`{name}`"
            meaning = column.meaning.replace("|", "\\|")
            lines.append(f"| {names} | {unit(column.unit)} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    (ROOT / "docs" / "columns.md").write_text(page(), encoding="utf-8", newline="\n")
