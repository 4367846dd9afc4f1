"""Find how far off `predict` is for liquids that a lab has not measured, and write prediction_errors.toml.

The data are those collected by Bilodeau et al. (2023, Chem. Eng. J. 464, 142454), which are not distributed here.
Two thirds of the pairs and of the pure liquids set each uncertainty, as half the error that 95 % of their points stay
within. The other third only checks how often twice that uncertainty covers the error.
"""

import sys
from zlib import crc32

import numpy as np
import pandas as pd

from scripts.papers import ROOT, SHARED
from viscometry.analysis.predict.from_pure_liquids import LARGEST_U, class_of, error_shape, from_reference
from viscometry.fluids import properties
from viscometry.fluids.names.families import atoms_in
from viscometry.fluids.names.lookup import identify
from viscometry.fluids.physics import ATMOSPHERE, data

PUBLISHED = SHARED / "field" / "tables" / "published_logV.csv"
TARGET = ROOT / "pipeline" / "viscometry" / "fluids" / "data" / "prediction_errors.toml"
_FEWEST = 15  # pairs that set a class's uncertainty
_HEAD = """\
# Written by `python -m scripts.prediction_errors`, from the data collected by Bilodeau et al. (2023).
# u is a standard uncertainty of ln(viscosity), fitted here to `set_by` pairs or pure liquids. `covered` is the share of
# the points of `checked_on` others that lie within 2u.
"""


def published():
    """The pure liquids, and the mixtures whose two pure liquids are published within the same kelvin."""
    table = pd.read_csv(PUBLISHED)
    table = table.assign(ln_eta=np.log(1e-3 * 10**table.logV), kelvin=table["T"].round())
    pure = pd.concat([table[table[f"comp_{i}"] == 1].rename(columns={f"SMILES_{i}": "item"}) for i in (0, 1)])
    pure = pure.groupby(["item", "kelvin"])[["ln_eta", "T"]].median()
    mixed = table[(table.comp_0 > 0) & (table.comp_1 > 0)]
    ends = {f"ln_{i}": pure.ln_eta.reindex(zip(mixed[f"SMILES_{i}"], mixed.kelvin, strict=True)).array for i in (0, 1)}
    mixed = mixed.assign(**ends).dropna(subset=list(ends))
    pairs = [tuple(sorted(pair)) for pair in zip(mixed.SMILES_0, mixed.SMILES_1, strict=True)]
    classes = {pair: class_of(*pair) for pair in set(pairs)}
    mixed = mixed.assign(
        item=[" ".join(pair) for pair in pairs],
        kind=[classes[pair] for pair in pairs],
        error=mixed.comp_0 * mixed.ln_0 + mixed.comp_1 * mixed.ln_1 - mixed.ln_eta,
        form=error_shape(mixed.comp_0, mixed.ln_0 - mixed.ln_1),
    )
    return pure.reset_index(), mixed[mixed.kind != ""]


def is_held_out(items):
    return np.array([crc32(item.encode()) % 3 == 0 for item in items])


def calibrated(points):
    """For each kind that has enough items."""
    found = {}
    for kind, rows in points.assign(z=(points.error / points.form).abs()).groupby("kind"):
        held_out = is_held_out(rows["item"])
        setting, checking = rows[~held_out], rows[held_out]
        if setting["item"].nunique() >= _FEWEST:
            u = round(float(setting.z.quantile(0.95)) / 2, 3)
            found[kind] = {
                "u": u,
                "set_by": setting["item"].nunique(),
                "checked_on": checking["item"].nunique(),
                "covered": round(float((checking.z <= 2 * u).mean()), 2),
            }
    return found


def _structure(smiles):
    """The same however a molecule's SMILES is written, stereoisomers included."""
    atoms = atoms_in(smiles)
    labels = [hash(atom[:2]) for atom in atoms]
    for _ in atoms:
        labels = [hash((labels[i], *sorted(labels[j] for j in atom.neighbours))) for i, atom in enumerate(atoms)]
    return tuple(sorted(labels))


def with_reference_data(pure):
    """The published pure liquids that have reference data, and the error of those."""
    from chemicals import viscosity

    by_structure = {}
    for cas in {*viscosity.mu_data_VDI_PPDS_7.index, *viscosity.mu_data_Perrys_8E_2_313.index, *data("coolprop")}:
        if (found := identify(cas)) and found[0].smiles:
            by_structure.setdefault(_structure(found[0].smiles), []).append(found[0])
    rows = []
    for row in pure.itertuples():
        if len(compounds := by_structure.get(_structure(row.item), [])) == 1:
            eta = properties.viscosity(compounds[0], "eta", np.array([row.T]), np.array([ATMOSPHERE]))
            if eta.value[0] > 0:
                rows.append((row.item, compounds[0], eta.source[0], np.log(eta.value[0]) - row.ln_eta, 1.0))
    return pd.DataFrame(rows, columns=["item", "compound", "kind", "error", "form"])


def answered(mixed, pairs):
    """The held-out mixtures that `predict` would answer for, with the uncertainty of the ideal law."""
    scale = mixed.kind.map({kind: each["u"] for kind, each in pairs.items()})
    mixed = mixed.assign(u=scale * mixed.form)
    return mixed[is_held_out(mixed["item"]) & (scale <= LARGEST_U) & (mixed.u <= LARGEST_U)]


def _from_reference_data(mixed, compounds):
    """The same mixtures when the lab has neither pure liquid."""
    rows = []
    for row in mixed[mixed.SMILES_0.isin(compounds) & mixed.SMILES_1.isin(compounds)].itertuples():
        first, second = (from_reference(compounds[each], row.T, ATMOSPHERE) for each in (row.SMILES_0, row.SMILES_1))
        if first and second:
            error = row.comp_0 * np.log(first.eta) + row.comp_1 * np.log(second.eta) - row.ln_eta
            rows.append((row.item, error, np.linalg.norm([row.u, row.comp_0 * first.u, row.comp_1 * second.u])))
    return pd.DataFrame(rows, columns=["item", "error", "u"])


def _report(title, rows):
    z = rows.error.abs() / rows.u
    print(
        f"{title}: {rows['item'].nunique()} pairs, {len(rows)} points, median error {rows.error.abs().median():.1%}, "
        f"{(z <= 1).mean():.1%} within u and {(z <= 2).mean():.1%} within 2u"
    )


def main():
    pure, mixed = published()
    reference = with_reference_data(pure)
    tables, lines = {"reference": calibrated(reference), "pairs": calibrated(mixed)}, [_HEAD]
    for name, table in tables.items():
        rows = (f'"{kind}" = {{ {", ".join(f"{k} = {v}" for k, v in each.items())} }}' for kind, each in table.items())
        lines += [f"[{name}]", *rows, ""]
    TARGET.write_text("\n".join(lines), encoding="utf-8", newline="\n")
    print(*lines, sep="\n")
    checked = answered(mixed, tables["pairs"])
    _report("Held out, from published pure liquids", checked)
    _report("  with less than a fifth of one", checked[(checked.comp_0 - 0.5).abs() > 0.3])
    compounds = dict(zip(reference["item"], reference.compound, strict=True))
    _report("Held out, from reference data", _from_reference_data(checked, compounds))


if __name__ == "__main__":
    main() if PUBLISHED.is_file() else sys.exit(f"Nothing was written: {PUBLISHED} is absent.")
