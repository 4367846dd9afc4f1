"""What a lab stored with a release opens whole in every later one. These hold invented times; never edit them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import viscometry

# Columns whose stored values were wrong, and have been corrected. docs/corrections.md says how.
CORRECTED = {"fits.csv": ["std_error"]}
# A built-in Tait density's uncertainty lacked that of the data behind it, and a calibrant's density was left out.
RAISED = ["u_nu_mm2_s", "u_eta_mPa_s", "U_nu_mm2_s", "U_eta_mPa_s"]


def with_corrected_uncertainties(then, now):
    """Those of the points with such a density may have risen, by up to 5 %, and their degrees of freedom with them."""
    rows, changed = then.density_source == "built-in Tait", [*RAISED, "dof_nu", "dof_eta"]
    ratio = now.loc[rows, RAISED] / then.loc[rows, RAISED]
    assert ((ratio > 1 - 1e-5) & (ratio < 1.05)).all(axis=None)
    then.loc[rows, changed] = now.loc[rows, changed]
    return then


@pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name)
def test_a_stored_lab_gives_its_results_and_keeps_its_history(stored, tmp_path):
    lab = shutil.copytree(stored, tmp_path / "lab")
    assert "0 new, 0 changed, 0 removed" in viscometry("run", lab, "--strict").stdout
    for name in ("results.csv", "deviations.csv", "fits.csv", "ranking.csv", "history.csv"):
        then, now = (pd.read_csv(folder / "reports" / name) for folder in (stored, lab))
        then = then.drop(columns=CORRECTED.get(name, []))
        if name == "results.csv":
            then = with_corrected_uncertainties(then, now)
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5, atol=1e-9)
    results = pd.read_csv(lab / "reports" / "results.csv")
    assert results.query("x1 == 0.25").nu_mm2_s.tolist() == pytest.approx([0.004512 * 572.15])
    assert results.query("sample == 'Öl A'").eta_mPa_s.tolist() == pytest.approx([0.004512 * 412.4 * 0.858])
