import io
import os
import re
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

from tests.helpers import OIL, PLAIN, QUICK, ROOT, binary_run, command, viscometry, write
from viscometry.instruments import KINDS

ROLLING = "raw_data/hernandez2007/benzene_tetradecane_x0.436.csv"


def test_the_example_lab_has_all_instruments_and_only_the_warnings_that_its_data_earn(example):
    results, problems = (pd.read_csv(example / "reports" / name) for name in ("results.csv", "problems.csv"))
    assert results.origin.str.contains("back-calculated").sum() == 604 + 21 and results.origin.notna().all()
    with_density = results[~results.system.isin(["Example oil", "PEG 20000 + water"])]
    assert with_density[["nu_mm2_s", "eta_mPa_s", "u_eta_mPa_s"]].notna().all(axis=None)
    # Wang et al. print no pure octane or hexylbenzene, and the papers' pure alkanes differ from each other by 1 %.
    assert problems[problems.severity == "warning"].code.value_counts().to_dict() == {
        "off-trend": 5,
        "far-from-reference": 3,
        "reference-end-point": 4,
        "repeats-disagree": 4,
        "doubtful-end-point": 1,
        "short-time": 1,
    }


def test_the_example_lab_has_a_series_of_each_kind(example):
    """The owner's times give 41.63 mL/g, the standard 92; the handbook's whole table 0.085 and the paper's 0.259."""
    derived = pd.read_csv(example / "reports" / "derived.csv")

    def first(system, quantity, T=None):
        rows = derived[derived.system.str.startswith(system) & (derived.quantity == quantity)]
        return (rows[rows.T_K == T] if T else rows).value.iloc[0]

    assert (first("PEG", "intrinsic_viscosity"), first("Example", "viscosity_index")) == pytest.approx(
        (41.63, 92.43), abs=0.01
    )
    B = first("sodium", "jones_dole_B"), first("l-alanine", "jones_dole_B", 298.15)
    assert pytest.approx((0.085, 0.259), abs=0.005) == B


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_templates_for_solutions_oils_and_densities_work_once_they_are_filled_in(tmp_path, capsys, ending):
    command(capsys, "init", tmp_path)
    filled = {
        "polymer": ({"instrument": "R", "solute": "PS", "solvent": "toluene"}, [[0, 25, 200], [0.5, 25, 290]]),
        "solution": (
            {"instrument": "V", "solute": "urea", "solvent": "water"},
            [[0, 25, 0.997, 297.6], [0.3, 25, 1.002, 300]],
        ),
        "oil": ({"instrument": "V"}, [["A", 40, None, 24433], ["A", 100, None, 2953]]),
        "capillary": (
            {"instrument": "V", "components": "heptane + octane"},
            [[x, 298.15, None, 220] for x in (0.3, 0.6)],
        ),
        "densities": ({"components": "heptane + octane"}, [[0.3, 298.15, 0.693]]),
        "pycnometer": ({"components": "heptane + octane"}, [[0.6, 298.15, 20, 44.9, 37.2]]),
    }
    for name, (fields, rows) in filled.items():
        template, target = (tmp_path / folder / f"{name}.{ending}" for folder in ("templates", "raw_data"))
        if ending == "csv":
            text = re.sub(
                r"(?m)^# (\w+): $",
                lambda key, given=fields: key[0] + given.get(key[1], ""),
                template.read_text("utf-8"),
            )
            target.write_text(
                text + "".join(",".join("" if c is None else str(c) for c in row) + "\n" for row in rows), "utf-8"
            )
            continue
        sheet = (book := openpyxl.load_workbook(template)).active
        for key, value, *_ in sheet[2:6]:
            value.value = fields.get(str(key.value).rstrip(":"), value.value)
        for row in rows:
            sheet.append(row)
        book.save(target)
    tubes = {"V": "capillary", "R": "relative-capillary"}
    for name, template in tubes.items():
        text = (tmp_path / "templates" / f"{template}.toml").read_text("utf-8")
        write(tmp_path, {f"calibration/{name}.toml": text.replace("NUMBER", "0.003")})
    printed = command(capsys, "check", *(tmp_path / "raw_data").glob(f"[!e]*.{ending}"), "--csv")
    results = pd.read_csv(io.StringIO(printed.out))
    assert "warning" not in printed.err and len(results) == 8 and results.eta_rel.max() == 1.45
    assert results[results.system == "heptane + octane"].rho_kg_m3.round().tolist() == [693, 689]


@pytest.mark.parametrize(
    ("state", "column", "printed"),
    [
        ("system == 'diisopropyl ether + heptane' and x1 == 0.4842 and T_K == 298.15", "nu_mm2_s", 0.4954),
        ("system == 'heptane + octane + nonane' and T_K == 293.15", "eta_mPa_s", 0.5590),
        ("system == 'ethanol + heptane' and x1 == 0 and T_K == 293.15 and p_MPa == 100", "eta_mPa_s", 0.937),
        ("system == 'benzene + tetradecane' and x1 == 0.179 and T_K == 313.2 and p_MPa == 60", "eta_mPa_s", 2.434),
    ],
)
def test_the_example_lab_returns_the_papers_values(example, state, column, printed):
    assert pd.read_csv(example / "reports" / "results.csv").query(state)[column].tolist() == pytest.approx(
        [printed], abs=5e-5
    )


def test_check_prints_only_csv_and_the_values_of_the_nightly_run(example):
    checked = pd.read_csv(
        io.StringIO(viscometry("check", example / "raw_data/real/ubbelohde_water.csv", "--csv").stdout)
    )
    published = pd.read_csv(example / "reports" / "results.csv").query("instrument == 'UB-water'")
    assert (
        checked.u_eta_mPa_s.tolist() == published.u_eta_mPa_s.tolist()
        and checked.file.tolist() == published.file.tolist()
    )


def test_check_shows_each_column_and_exits_1_on_an_error(tmp_path, capsys):
    write(tmp_path, {"lab/calibration/UB.toml": PLAIN, "desk/a.csv": f"{OIL}t/°C,t,hue\n25,200,red\n2o,190,red"})
    printed = command(capsys, "check", tmp_path / "desk" / "a.csv", "--lab", tmp_path / "lab", code=1)
    assert (
        re.search(r"t/°C +temperature, in °C", printed.out)
        and "not understood" in printed.out
        and "line 5" in printed.err
    )
    assert sorted(path.name for path in (tmp_path / "lab").iterdir()) == ["calibration"]


@pytest.mark.parametrize(
    "point",
    [f"{ROLLING}:9", "raw_data/zeberg2006/ethanol_heptane_falling_body.csv:30", "raw_data/wang2007/nonane.csv:7"],
)
def test_explain_can_be_followed_with_a_calculator(example, capsys, point):
    text = command(capsys, "explain", point, "--lab", example).out
    steps = re.findall(r"= ([-+*/^(). \de]*[-+*/][-+*/^(). \de]*) = ([\d.]+)", text)
    assert len(steps) >= 2
    for arithmetic, result in steps:
        assert eval(arithmetic.replace("^", "**")) == pytest.approx(float(result), rel=1e-6)
    file, line = point.split(":")
    [row] = pd.read_csv(example / "reports" / "results.csv").query(f"file == '{file}' and line == {line}").itertuples()
    assert f"{row.u_eta_mPa_s:.2e}" in text and f"{row.eta_mPa_s:.8g}" in text


def test_explain_lists_what_was_left_out(tmp_path, capsys):
    write(
        tmp_path,
        {"calibration/UB.toml": PLAIN, "raw_data/a.csv": f"{OIL}T [K],t\n300,200\n,200.1\n,1..2\n,206\n,199.9\n,200"},
    )
    text = command(capsys, "explain", f"{tmp_path / 'raw_data' / 'a.csv'}:5").out
    assert "206 s, left out" in text and '"1..2" is not a time' in text and "timer                 missing" in text


def test_predict_finds_a_withheld_isotherm_within_its_uncertainty(tmp_path, capsys):
    command(capsys, "init", tmp_path, "--example")
    write(tmp_path, {"raw_data/exclusions.csv": f"file,who,when,why\n{ROLLING},QA,today,test"})
    printed = command(
        capsys, "predict", "tetradecane + benzene", "--x", "0.564", "--T", "60 °C", "--p", "30", "--lab", tmp_path
    )
    eta, u = map(float, re.search(r"eta = (\S+) mPa s, standard uncertainty (\S+)", printed.out).groups())
    assert abs(eta - 1.135) < 2 * u < 0.08 and "gap of 0.42" in printed.err and "extrapolation" not in printed.err
    assert (
        "extrapolation"
        in command(
            capsys, "predict", "benzene + tetradecane", "--x", "0.5", "--T", "420", "--p", "30", "--lab", tmp_path
        ).err
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ("predict", "foo + bar", "--T", "300"),
        ("predict", "heptane", "--T", "25"),
        ("check", "absent.csv"),
        ("explain", "absent.csv:3"),
    ],
)
def test_a_wrong_request_gets_a_message(example, capsys, arguments):
    assert command(capsys, *arguments, "--lab", example, code=2).err.startswith("error: ")


@pytest.mark.parametrize("kind", KINDS)
def test_the_templates_work_once_they_are_filled_in(tmp_path, capsys, kind):
    command(capsys, "init", tmp_path)
    templates = tmp_path / "templates"
    instrument = (
        (templates / f"{kind}.toml").read_text("utf-8").replace("NUMBER kg", "7720 kg").replace("NUMBER", "0.003")
    )
    if kind == "rolling-ball":
        instrument = re.sub(r"(?m)^runs.*|^# (?=kappa =|X =)", "", instrument)
    pressure = [10] if KINDS[kind].has_body else []
    row = [0.5, 298.15, *pressure, None, 250.1, 250.2]
    sheet = (book := openpyxl.load_workbook(templates / f"{kind}.xlsx")).active
    sheet["B2"], sheet["B3"] = "V", "heptane + octane"
    sheet.append(row)
    book.save(tmp_path / "raw_data" / "a.xlsx")
    text = (
        (templates / f"{kind}.csv")
        .read_text()
        .replace("instrument: ", "instrument: V")
        .replace("components: ", "components: heptane + nonane")
    )
    write(
        tmp_path, {"calibration/V.toml": instrument, "raw_data/a.csv": text + ",".join(str(cell or "") for cell in row)}
    )
    printed = command(capsys, "check", tmp_path / "raw_data" / "a.xlsx", tmp_path / "raw_data" / "a.csv", "--csv")
    assert (pd.read_csv(io.StringIO(printed.out)).t_s.tolist(), printed.err) == ([250.15, 250.15], "")


def test_a_new_lab_runs_while_still_empty_and_init_replaces_nothing(tmp_path, capsys):
    write(tmp_path, {"lab.toml": '[lab]\nname = "Mine"'})
    command(capsys, "init", tmp_path)
    command(capsys, "init", tmp_path, "--example", code=2)
    assert "0 points" in viscometry("run", tmp_path, "--strict").stdout
    assert "<h1>Mine</h1>" in (tmp_path / "reports" / "index.html").read_text("utf-8")


def test_the_wheel_carries_the_workflow_and_the_example(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    installed = {"env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}, "cwd": tmp_path}
    viscometry("init", "example", "--example", **installed)
    assert len(list((tmp_path / "example" / "raw_data").rglob("*.csv"))) > 15
    write(tmp_path / "lab", {"calibration/UB.toml": PLAIN, "raw_data/a.csv": binary_run(), "lab.toml": QUICK})
    assert str(tmp_path / "site") in viscometry("run", "lab", "--verbose", **installed).stderr
