"""Small labs held in memory, for the validation and the tests."""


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
