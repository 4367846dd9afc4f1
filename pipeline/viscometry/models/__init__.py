"""Viscosity models, in SI. A new model is one module with a tuple `MODELS`, and one line here."""

from importlib import import_module

from viscometry.models.mixing import redlich_kister
from viscometry.models.model import Model

_MODULES = (
    "mixing.mcallister",
    "one_liquid.andrade",
    "one_liquid.vogel",
    "one_liquid.walther",
    "one_liquid.tait_surface",
    "mixing.grunberg_nissan",
    "mixing.jouyban_acree",
    "mixing.katti_chaudhri",
    "mixing.heric_brewer",
    "mixing.bloomfield_dewan",
    "dense_fluid.eyring_pr",
    "dense_fluid.eyring_prsv_nrtl",
    "dense_fluid.hard_sphere",
    "dense_fluid.free_volume",
    "dense_fluid.friction_theory",
    "dense_fluid.lennard_jones",
    "dense_fluid.pr_mu",
    "one_liquid.sastri_rao",
    "one_liquid.przezdziecki_sridhar",
)
REGISTRY: dict[str, Model] = {
    model.name: model for name in _MODULES for model in import_module(f"{__name__}.{name}").MODELS
}
# Redlich–Kister is fitted to the deviations, not to a viscosity, so it stands beside the registry.
FORMULAS = {redlich_kister.NAME: redlich_kister.FORMULA} | {name: model.formula for name, model in REGISTRY.items()}
TITLES = {redlich_kister.NAME: redlich_kister.TITLE} | {name: model.title for name, model in REGISTRY.items()}
