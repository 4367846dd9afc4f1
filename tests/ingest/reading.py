"""Reading a file without reducing it, which is all that most tests of the reader need."""

import json

from viscometry.ingest.account import CellUse
from viscometry.ingest.read import read_files
from viscometry.lab.problems import TYPED

DEFAULTS = 'instrument = "UB"\ncomponents = "ethanol + water"\n'


class Read:
    def __init__(self, content, defaults=DEFAULTS, name="a.csv", instruments=()):
        self._given = content, defaults, name, instruments
        files = {f"raw_data/{name}": content, "raw_data/defaults.toml": defaults}
        files |= {f"calibration/{name}.toml": text for name, text in dict(instruments).items()}
        files = {path: each.encode() if isinstance(each, str) else each for path, each in files.items()}
        self.runs = read_files([f"raw_data/{name}"], files, accounts=True)
        self.problems = [finding.problem for finding in self.runs.findings]

    @property
    def points(self):
        """{(liquid, first fraction, T in °C): its times in s, or its viscosities in mPa s or mm²/s}"""
        points, readings = self.runs.points, self.runs.readings
        values = readings["t"].fillna(readings["eta"] * 1e3).fillna(readings["nu"] * 1e6).round(6).tolist()
        keys = [
            (" + ".join(components) or sample, fractions[0] if fractions else None, round(T - 273.15, 6))
            for components, sample, fractions, T in zip(
                *(points[name] for name in ("components", "sample", "fractions", "T")), strict=True
            )
        ]
        found = {}
        for point, value in zip(readings["point"], values, strict=True):
            found.setdefault(keys[point], []).append(value)
        return found

    @property
    def codes(self):
        """Of the errors and warnings."""
        return sorted({problem.code for problem in self.problems if problem.severity != "note"})

    @property
    def errors(self):
        return [problem for problem in self.problems if problem.severity == "error"]

    @property
    def questions(self):
        return [problem for problem in self.problems if problem.is_question]

    @property
    def answers(self):
        """What the buttons of its first question say."""
        return [answer.text for answer in self.questions[0].answers]

    @property
    def unanswered(self):
        """For each point, whether it rests on an open question."""
        return self.runs.points["unanswered"].tolist()

    @property
    def instruments(self):
        return self.runs.points["typed_instrument"].tolist()

    def answered(self, text, typed=""):
        """Read the file again, with the answer that has this text pasted into defaults.toml."""
        content, defaults, name, instruments = self._given
        offered = [answer for problem in self.questions for answer in problem.answers if text in answer.text]
        answer = min(offered, key=lambda answer: len(answer.text))
        block = f'[[files]]\nnames = ["{name}"]\n{answer.setting.replace(TYPED, json.dumps(typed))}'
        return Read(content, f"{defaults}\n{block}", name, instruments)

    def cells(self, use: CellUse):
        return [str(each.spot) for account in self.runs.accounts for each in account.cells() if each.mark.use == use]
