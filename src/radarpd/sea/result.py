"""What `fit` and `fit_power` return."""

import warnings
from collections.abc import KeysView
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from radarpd.model.as_keywords import AsKeywords
from radarpd.sea.false_alarms import FalseAlarms

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fit(AsKeywords):
    """A fitted sea. Give it to the solver or a table as `**fit.parameters`.

    Each `_error` is a standard error, and is inf where the data do not measure the value.
    `rho_clutter` is the correlation at lag one, which is the parameter of both families;
    `clutter_correlation` names the family that is nearer at longer lags. `rho_texture` and its
    error are None without range cells or a texture. `noise_power` is as given, or None if the
    clutter was taken to dominate. `notes` has every assumption and warning.

    It is also a mapping of `cnr_db`, `shape` and `rho_clutter`. So `**fit` leaves out the family,
    and warns if that is not the default.
    """

    _KEYS = ("cnr_db", "shape", "rho_clutter")

    cnr_db: float
    cnr_db_error: float
    shape: float
    shape_error: float
    rho_clutter: float
    rho_clutter_error: float
    clutter_correlation: str
    noise_power: float | None
    notes: tuple[str, ...]
    _exceedance: tuple[float, ...] = field(repr=False)
    rho_texture: float | None = None
    rho_texture_error: float | None = None
    _looks: float = field(default=1.0, repr=False)
    _false_alarms: tuple[FalseAlarms, ...] = field(default=(), repr=False)

    @property
    def parameters(self) -> dict[str, Any]:
        """`cnr_db`, `shape`, `rho_clutter` and `clutter_correlation`, for `**`."""
        return dict(self.items(), clutter_correlation=self.clutter_correlation)

    def keys(self) -> KeysView[str]:
        # `**` and dict() call this; iterating, comparing and items() do not.
        if self.clutter_correlation != "markov":
            warnings.warn(
                f'**fit leaves out the fitted clutter_correlation="{self.clutter_correlation}": '
                "unless you pass that too, the answer is for Markov clutter. Use **fit.parameters",
                stacklevel=2,
            )
        return super().keys()

    def __str__(self) -> str:
        names = self._KEYS if self.rho_texture is None else (*self._KEYS, "rho_texture")
        estimates = (
            f"{name} = {getattr(self, name):.4g} ± {getattr(self, f'{name}_error'):.2g}"
            for name in names
        )
        ratios = (str(alarms) for alarms in self._false_alarms if alarms.ratios)
        return "\n".join([*(x.removesuffix(" ± inf") for x in estimates), *ratios, *self.notes])

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Plot the data's tail beside the model's, and the real Pfa over the designed one.

        The Matplotlib figure is returned, and saved to `path` if one is given. Where the data lie
        above the model, a threshold from this fit gives more false alarms than it should. The
        ratio is for one pulse and for a whole burst, with thresholds from `parameters`.
        """
        from radarpd.sea import plotting

        figure = plotting.figure(
            np.array(self._exceedance), self.cnr_db, self.shape, self._looks, self._false_alarms
        )
        if path is not None:
            figure.savefig(path, dpi=120)
        return figure
