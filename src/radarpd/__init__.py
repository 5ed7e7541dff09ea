"""Radar detection probability in correlated compound clutter, solved or read from tables."""

import importlib
from typing import TYPE_CHECKING, Any

from radarpd.errors import (
    BuildError,
    ConvergenceError,
    InputError,
    NoClutterWarning,
    RadarpdError,
    TableError,
)

if TYPE_CHECKING:
    from radarpd.model.conversions import rho_from_decorrelation, sir_from_snr
    from radarpd.model.moments import effective_looks, mean, variance
    from radarpd.model.scans import m_of_n, per_scan
    from radarpd.solver import cfar_loss, pd, required_sir, survival, threshold
    from radarpd.table import Table, open_table

    __version__: str

__all__ = [
    "BuildError",
    "ConvergenceError",
    "InputError",
    "NoClutterWarning",
    "RadarpdError",
    "Table",
    "TableError",
    "cfar_loss",
    "effective_looks",
    "m_of_n",
    "mean",
    "open_table",
    "pd",
    "per_scan",
    "required_sir",
    "rho_from_decorrelation",
    "sir_from_snr",
    "survival",
    "threshold",
    "variance",
]

# Loaded on first use, so that reading a table never pays for importing the solver.
_PACKAGES = ("doppler", "sea", "simulation")
_HOMES = {
    "model.conversions": ("rho_from_decorrelation", "sir_from_snr"),
    "model.moments": ("effective_looks", "mean", "variance"),
    "model.scans": ("m_of_n", "per_scan"),
    "solver": ("cfar_loss", "pd", "required_sir", "survival", "threshold"),
    "table": ("Table", "open_table"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in _PACKAGES:
        return importlib.import_module(f"radarpd.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"radarpd.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'radarpd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", *_PACKAGES]
