"""All the files of an export."""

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
    """The numbers of a manuscript. Making its files takes longer, and calculates nothing."""

    study: Study
    tables: list[PrintedTable]
    charts: list[Chart]
    problems: Sequence[Problem]

    @classmethod
    def of(cls, study: Study, problems: Sequence[Problem]) -> "Manuscript":
        return cls(study, manuscript_tables(study), manuscript_charts(study), problems)


def files_of(manuscript: Manuscript, head: Sequence[str]) -> tuple[dict[str, bytes], str]:
    """Return the files by their paths, and the remark that leads the documents.

    `head` says where and when they were made.
    """
    files: dict[str, bytes] = {}
    captions = [f"Table {number}. {plain(table.caption)}" for number, table in enumerate(manuscript.tables, 1)]
    for_word, for_latex, shortfalls = [], [], []
    for number, chart in enumerate(manuscript.charts, 1):
        path, image, caption = f"{FIGURES}/{chart.name}", render.for_print(chart), chart.caption_with_stamp
        files |= {f"{path}.pdf": image.pdf, f"{path}.png": image.png, f"{path}.csv": as_csv(chart)}
        captions.append(f"Figure {number} ({path}). {plain(caption)}")
        for_word.append((image.png, image.width, caption))
        for_latex.append((path, caption))
        shortfalls += [f"{path}: {sentence}" for sentence in chart.wording.omissions]
        if image.lacks_letters:
            shortfalls.append(f"{path}: the fonts lack some letters of a name, which appear as boxes.")
    statement = caveats.collect(manuscript.study, manuscript.problems, shortfalls)
    remark = statement.remark
    files["tables.docx"] = word.tables_document(manuscript.tables, remark)
    files["tables.tex"] = latex.document(manuscript.tables, remark, shown=True).encode()
    if manuscript.charts:
        files["figures.docx"] = word.figures_document(for_word, remark)
        files["figures.tex"] = latex.figures_document(for_latex, remark).encode()
    # With a byte-order mark, every editor on Windows shows the Greek letters.
    files["captions.txt"] = ("\n\n".join(captions) + "\n").encode("utf-8-sig")
    files[caveats.NAME] = statement.text(head).encode("utf-8-sig")
    return files, remark
