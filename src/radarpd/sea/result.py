"""What `fit` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from radarpd.model.parameters import from_db, power_fractions
from radarpd.sea import k_law
from radarpd.sea.recording import LEVELS_DB

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = ("cnr_db", "shape", "rho_clutter")


@dataclass(frozen=True)
class Fit(Mapping[str, float]):
    """A fitted sea. It is also a mapping of `cnr_db`, `shape` and `rho_clutter`, for `**`.

    Each `_error` is a standard error, and is inf where the data do not measure the value.
    `rho_clutter` is the correlation at lag one, which is the parameter of both families;
    `clutter_correlation` names the family that is nearer at longer lags. `noise_power` is as
    given, or None if the clutter was taken to dominate. `notes` has every assumption and warning.
    """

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

    def __getitem__(self, name: str) -> float:
        if name not in _KEYS:
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(_KEYS)

    def __len__(self) -> int:
        return len(_KEYS)

    def __str__(self) -> str:
        lines = (
            f"{name} = {self[name]:.4g} ± {getattr(self, f'{name}_error'):.2g}" for name in self
        )
        return "\n".join([*(line.removesuffix(" ± inf") for line in lines), *self.notes])

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Plot how often one pulse's power passes each level, in the data and in the model.

        The Matplotlib figure is returned, and saved to `path` if one is given. Where the data lie
        above the model, a threshold from this fit gives more false alarms than it should.
        """
        from matplotlib.figure import Figure

        data = np.array(self._exceedance)
        seen, noise = data > 0, float(power_fractions(self.cnr_db)[0])
        model = k_law.exceedance(from_db(LEVELS_DB), noise, self.shape)
        figure = Figure(figsize=(7, 4.5), layout="constrained")
        axes = figure.subplots()
        axes.semilogy(LEVELS_DB[seen], data[seen], ".", color="black", label="Data")
        label = f"Fitted K plus noise: shape {self.shape:.3g}, CNR {self.cnr_db:.1f} dB"
        axes.semilogy(LEVELS_DB, model, label=label)
        axes.semilogy(LEVELS_DB, np.exp(-from_db(LEVELS_DB)), "--", color="grey", label="Rayleigh")
        axes.set(
            xlabel="Power of one pulse over the mean (dB)",
            ylabel="Probability of exceeding it",
            xlim=(-10, LEVELS_DB[seen][-1] + 3),
            ylim=(data[seen][-1] / 3, 1.5),
        )
        axes.grid(alpha=0.3)
        axes.legend(loc="lower left")
        if path is not None:
            figure.savefig(path, dpi=120)
        return figure
