"""What a detector compares with its threshold, for one target and clutter correlation."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.correlation import Correlation
from radarpd.model.detector import check_method, checked_detector
from radarpd.solver.cfar.exceedance import Rows, cfar_tails
from radarpd.solver.cfar.excess import Excess
from radarpd.solver.cfar.window import Cell, Detector, Window
from radarpd.solver.power import Power
from radarpd.solver.quadrature import Accuracy
from radarpd.solver.speckle import describe, describe_fractional


@dataclass(frozen=True)
class Distribution:
    """The tested cell's power; with CFAR, that times the mean interference over W."""

    cell: Power
    window: Window | None = None
    shared_texture: bool = False

    @classmethod
    def of(
        cls,
        pulses: float,
        rho_clutter: float,
        kappa: float = 1.0,
        rho_target: float = 0.0,
        *,
        model: str = "effective",
        method: str = "sdp",
        texture: str = "k",
        target_correlation: Correlation = "markov",
        clutter_correlation: Correlation = "markov",
        cfar: str | None = None,
        reference_cells: float | None = None,
        rank: float | None = None,
        reference_texture: str | None = None,
    ) -> "Distribution":
        """From validated values. Where the target power will be zero, leave the target out."""
        clutter = clutter_correlation, float(rho_clutter)
        numbers, reference_texture = checked_detector(
            cfar, reference_cells, rank, reference_texture
        )
        check_method(cfar, method)
        label = (
            f"model={model}, method={method}, texture={texture}, pulses={pulses:.17g}, "
            f"kappa={kappa:.17g}, rho_target={rho_target:.17g}, rho_clutter={rho_clutter:.17g}"
        )
        if cfar:
            label += f", cfar={cfar}, reference_texture={reference_texture}"
            label += "".join(f", {name}={value:g}" for name, value in numbers.items())

        def power(kappa: float, target: tuple[Correlation, float]) -> Power:
            if pulses % 1:
                speckle = describe_fractional(float(pulses), kappa, target[1])
            else:
                speckle = describe(int(pulses), kappa, target, clutter, model, method == "pade")
            return Power(speckle, texture, method, label)

        cell = power(float(kappa), (target_correlation, float(rho_target)))
        if cfar is None:
            return cls(cell)
        detector = Detector(cfar, *map(float, numbers.values()))
        if np.isinf(detector.cells) and reference_texture == "independent":
            return cls(cell)
        key = float(pulses), clutter if pulses > 1 else None, model, texture
        window = Window(detector, Cell(key, power(1.0, ("markov", 0.0))))
        return cls(cell, window, reference_texture == "shared")

    @property
    def label(self) -> str:
        return self.cell.label

    def tails(
        self,
        level: ArrayLike,
        signal: ArrayLike,
        noise: ArrayLike,
        clutter: ArrayLike,
        shape: ArrayLike,
        accuracy: Accuracy,
        base: ArrayLike = 0.0,
    ) -> tuple[Floats, Floats]:
        """The survival and distribution functions, as `Power.tails` gives them.

        With CFAR, `level` is the multiplier times `noise` + `clutter`, and so has their unit.
        """
        if self.window is None:
            return self.cell.tails(level, signal, noise, clutter, shape, accuracy, base)
        columns = np.broadcast_arrays(level, signal, noise, clutter, shape, base)
        rows = Rows(*np.array(columns, dtype=np.float64))
        try:
            return cfar_tails(self.cell, self.window, self.shared_texture, rows, accuracy)
        except ConvergenceError as error:
            if self.label in str(error):
                raise
            raise ConvergenceError(f"{error} for {self.label}") from None

    def excess(
        self,
        level: Floats,
        signal: Floats,
        noise: Floats,
        clutter: Floats,
        shape: Floats,
        floor: float,
    ) -> Floats:
        """What a faint `signal` adds to the survival function, to 1e-3 of that or of `floor`."""
        faint = replace(self, cell=Excess(**vars(self.cell)))
        return faint.tails(level, signal, noise, clutter, shape, Accuracy(1e-3, floor, 0.1))[0]
