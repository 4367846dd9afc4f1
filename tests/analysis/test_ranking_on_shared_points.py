import numpy as np
import pytest

from tests.collation.test_systems import OWN, values
from tests.helpers import Lab
from viscometry.report.csv import rows


def test_an_isotherm_that_only_one_model_can_fit_does_not_count_against_its_rank():
    # Grunberg and Nissan's law holds exactly at 300 K. At 320 K it is far off, with too few points for a rival.
    exact = [f"{x},300,{np.exp(x + 0.8 * x * (1 - x))}" for x in (0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1)]
    run = values("A + B", "\n".join([*exact, "0,320,0.7", "0.3,320,1.16", "0.7,320,1.58", "1,320,1.9"]))
    settings = '[fit]\nmodels = ["grunberg-nissan", "redlich-kister"]\nredlich_kister_terms = 3'
    [analysis] = Lab(run, OWN | {"lab.toml": settings}).analyses.values()
    ranking = rows.ranking(analysis)
    [law] = ranking.query("model == 'grunberg-nissan' and scope == 'isotherm'").itertuples()
    assert (law.n, law.shared_n) == (8, 6) and law.loo_pct > 1
    assert law.shared_loo_pct == pytest.approx(0, abs=1e-5)
    assert law.rank < ranking.query("property == 'delta_eta_mPa_s'")["rank"].item()
