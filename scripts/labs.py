"""Small labs held in memory, for the validation and the tests."""

from viscometry.analysis.analyse import analyse
from viscometry.ingest.read import read_files
from viscometry.reduction.points import reduce_runs
from viscometry.reduction.setup import read_setup
from viscometry.workflow import snapshot
from viscometry.workflow.collation import collate


def analysed(files):
    """The analyses by title, and every problem, of a lab given as {path: text or bytes}."""
    files = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    setup = read_setup({name: content for name, content in files.items() if snapshot.is_setup(name)})
    names = sorted(snapshot.run_files(files))
    _, systems, problems = collate([reduce_runs(read_files(names, files), names, setup)], setup)
    analyses = {system.title: analyse(system, setup.settings) for system in systems}
    return analyses, problems + [problem for analysis in analyses.values() for problem in analysis.problems]


def run_file(components, table):
    """A DataFrame of viscosities as the text of a run file."""
    known = ["x1", "x2", "T_K", "p_MPa", "nu_mm2_s", "eta_mPa_s", "rho_g_cm3", "rho_kg_m3", "instrument"]
    return f"# components: {components}\n" + table[[name for name in known if name in table]].to_csv(index=False)


def fit_of(analysis, model, scope=None, quantity=None, pure=False, role=None):
    wanted = {"model": model, "scope": scope, "quantity": quantity, "role": role}
    [fit] = [
        fit
        for fit in analysis.fits
        if fit.of_pure_liquids == pure and all(value in (None, getattr(fit, key)) for key, value in wanted.items())
    ]
    return fit
