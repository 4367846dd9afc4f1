"""Reading a file without reducing it, which is all that most tests of the reader need."""

from viscometry.ingest.account import Use
from viscometry.ingest.read import read_files

DEFAULTS = 'instrument = "UB"\ncomponents = "ethanol + water"\n'


class Read:
    def __init__(self, content, defaults=DEFAULTS, name="a.csv"):
        files = {f"raw_data/{name}": content, "raw_data/defaults.toml": defaults}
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

    def cells(self, use: Use):
        return [str(each.spot) for account in self.runs.accounts for each in account.cells() if each.mark.use == use]
