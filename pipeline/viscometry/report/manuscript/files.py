"""All the files of an export."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from viscometry.lab.problems import Problem
from viscometry.report.figures import render
from viscometry.report.figures.chart import Chart, as_csv
from viscometry.report.formats import latex, word
from viscometry.report.manuscript import caveats
from viscometry.report.manuscript.charts import manuscript_charts
from viscometry.report.manuscript.study import Study
from viscometry.report.manuscript.tables import manuscript_tables
from viscometry.report.notation import plain
from viscometry.report.tables.table import PrintedTable

FIGURES = "figures"


@dataclass(frozen=True)
class Manuscript:
    """Its numbers. Making its files takes longer, and calculates nothing."""

    study: Study
    tables: list[PrintedTable]
    charts: list[Chart]
    problems: Sequence[Problem]

    @classmethod
    def of(cls, study: Study, problems: Sequence[Problem]) -> "Manuscript":
        return cls(study, manuscript_tables(study), manuscript_charts(study), problems)


def files_of(manuscript: Manuscript, head: Sequence[str]) -> tuple[dict[str, bytes], str]:
    """By their paths, and the remark that leads the documents. `head` says where and when they were made."""
    files, shortfalls = dict[str, bytes](), []
    drawn = [(chart, render.printed(chart)) for chart in manuscript.charts]
    captions = [f"Table {i}. {plain(table.caption)}" for i, table in enumerate(manuscript.tables, 1)]
    for i, (chart, image) in enumerate(drawn, 1):
        path = f"{FIGURES}/{chart.name}"
        files |= {f"{path}.pdf": image.pdf, f"{path}.png": image.png, f"{path}.csv": as_csv(chart)}
        captions.append(f"Figure {i} ({path}). {plain(chart.full_caption)}")
        shortfalls += [f"{path}: {each}" for each in re.findall(r"Only \d.*? the tables hold all\.", chart.caption)]
        shortfalls += [f"{path}: the fonts lack some letters of a name, which appear as boxes."] * image.lacks_letters
    said = caveats.statement(manuscript.study, manuscript.problems, shortfalls)
    files["tables.docx"] = word.tables_document(manuscript.tables, said.remark)
    files["tables.tex"] = latex.document(manuscript.tables, said.remark, shown=True).encode()
    if drawn:
        files["figures.docx"] = word.figures_document([(i.png, i.width, c.full_caption) for c, i in drawn], said.remark)
        included = [(f"{FIGURES}/{chart.name}", chart.full_caption) for chart, _ in drawn]
        files["figures.tex"] = latex.figures_document(included, said.remark).encode()
    # With a byte-order mark, every editor on Windows shows the Greek letters.
    files["captions.txt"] = ("\n\n".join(captions) + "\n").encode("utf-8-sig")
    files[caveats.NAME] = said.text(head).encode("utf-8-sig")
    return files, said.remark
