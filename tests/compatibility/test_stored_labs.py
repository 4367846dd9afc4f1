"""What a lab stored with a release opens whole in every later one. These hold invented times; never edit them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import viscometry

# Columns whose stored values were wrong, and have been corrected. docs/corrections.md says how.
CORRECTED = {"fits.csv": ["std_error"]}


@pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name)
def test_a_stored_lab_gives_its_results_and_keeps_its_history(stored, tmp_path):
    lab = shutil.copytree(stored, tmp_path / "lab")
    assert "0 new, 0 changed, 0 removed" in viscometry("run", lab, "--strict").stdout
    for name in ("results.csv", "deviations.csv", "fits.csv", "ranking.csv", "history.csv"):
        then, now = (pd.read_csv(folder / "reports" / name) for folder in (stored, lab))
        then = then.drop(columns=CORRECTED.get(name, []))
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5, atol=1e-9)
    results = pd.read_csv(lab / "reports" / "results.csv")
    assert results.query("x1 == 0.25").nu_mm2_s.tolist() == pytest.approx([0.004512 * 572.15])
    assert results.query("sample == 'Öl A'").eta_mPa_s.tolist() == pytest.approx([0.004512 * 412.4 * 0.858])
