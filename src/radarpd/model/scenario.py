"""One radar, target and sea, as validated scalars."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arguments import checked_arguments
from radarpd.model.arrays import Floats
from radarpd.model.correlation import Correlation, sequence
from radarpd.model.detector import GUARD_CELLS
from radarpd.model.parameters import checked, power_fractions

_COUNTS = {"pulses", "reference_cells", "rank", "guard_cells", "interferers"}


@dataclass(frozen=True)
class Scenario:
    """Everything but the SIR and the false-alarm rate. Make one with `Scenario.of`."""

    pulses: int
    kappa: float
    rho_target: float
    rho_clutter: float
    cnr_db: float
    shape: float
    texture: str
    model: str
    target_correlation: Correlation
    clutter_correlation: Correlation
    cfar: str | None = None
    reference_cells: float | None = None
    """An int, or inf; None without `cfar`."""
    rank: int | None = None
    """With its default filled in for `os`, and None for the other detectors."""
    reference_texture: str = "independent"
    """As given, or its default. `rho_texture` describes the window either way."""
    rho_texture: float = 0.0
    """0 for an `independent` window, and 1 for a `shared` one."""
    guard_cells: int = GUARD_CELLS
    interferers: int = 0
    interferer_sir_db: float = -inf
    """-inf where there are no interferers."""

    @classmethod
    def of(cls, **parameters: Any) -> "Scenario":
        """Validate the solver's keywords, `swerling` included, and fill in its defaults."""
        arguments = checked_arguments({}, **parameters)
        values = dict(arguments.numbers)
        if (guard := arguments.given.get("guard_cells")) is not None:
            values = {"guard_cells": np.asarray(guard)} | values
        if arguments.shape:
            many = next(name for name, value in values.items() if value.ndim)
            raise InputError(f"{many} must be a single number here, not an array")
        checked("pulses", arguments.numbers["pulses"])  # only the solver takes a fraction
        numbers: dict[str, Any] = {name: float(x) for name, x in values.items()}
        numbers.setdefault("rho_texture", float(arguments.reference_texture == "shared"))
        if not numbers.get("interferers"):
            numbers["interferer_sir_db"] = -inf
        for name in numbers.keys() & _COUNTS:
            if numbers[name].is_integer():
                numbers[name] = int(numbers[name])
        return cls(
            **numbers,
            texture=arguments.texture,
            model=arguments.model,
            target_correlation=arguments.target_correlation,
            clutter_correlation=arguments.clutter_correlation,
            cfar=arguments.cfar,
            reference_texture=arguments.reference_texture,
        )

    @property
    def noise_fraction(self) -> float:
        """1 - q."""
        return float(power_fractions(self.cnr_db)[0])

    @property
    def clutter_fraction(self) -> float:
        """q."""
        return float(power_fractions(self.cnr_db)[1])

    @property
    def target_lags(self) -> Floats:
        """The first row of the target's correlation matrix."""
        return sequence(self.target_correlation, self.rho_target, self.pulses)

    @property
    def clutter_lags(self) -> Floats:
        """The first row of the speckle's correlation matrix."""
        return sequence(self.clutter_correlation, self.rho_clutter, self.pulses)
