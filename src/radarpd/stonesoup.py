"""A Stone Soup radar whose Pd comes from a table. Needs the `stonesoup` extra."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.conversions import sir_from_snr
from radarpd.table import Table

try:
    from stonesoup.base import Property
    from stonesoup.sensor.radar.radar import AESARadar
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "radarpd.stonesoup needs Stone Soup: pip install 'radarpd[stonesoup]'", name=error.name
    ) from error

__all__ = ["TableRadar"]

_FROM_SENSOR = {"pulses": "number_pulses", "pfa": "probability_false_alarm"}


class TableRadar(AESARadar):
    """`AESARadar` with its Pd read from a table, in place of North's approximation.

    The sensor's `number_pulses` and `probability_false_alarm` are the table's `pulses` and `pfa`.
    """

    table: Table = Property(doc="A table from `radarpd.open_table`, bound or not.")
    scenario: Mapping | Callable = Property(
        default=None,
        doc="The table's other axes: a mapping, or a function of (sensor, truth) that returns one.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._refuse_second_fluctuation()

    def gen_probability(self, truth: Any) -> tuple[Any, ...]:
        """As `AESARadar.gen_probability`; only the first item, Pd, differs."""
        self._refuse_second_fluctuation()
        _, snr, *rest = super().gen_probability(truth)
        scenario = self._scenario_for(truth)
        # Stone Soup's SNR is summed over the burst, and is against noise alone.
        with np.errstate(divide="ignore"):
            snr_db = 10 * np.log10(float(snr) / self.number_pulses)
        pd = self.table.pd(sir_from_snr(snr_db, scenario["cnr_db"]), **scenario)
        return (pd, snr, *rest)

    def _scenario_for(self, truth: Any) -> dict[str, Any]:
        given = self.scenario(self, truth) if callable(self.scenario) else self.scenario
        scenario = dict(given or {})
        for axis, attribute in _FROM_SENSOR.items():
            if axis in scenario:
                raise InputError(f"set the sensor's {attribute}, not {axis} in its scenario")
            scenario[axis] = float(getattr(self, attribute))
        if scenario.get("cnr_db") is None:
            scenario["cnr_db"], *others = self.table.axes["cnr_db"].nodes
            if others:
                raise InputError("the scenario needs cnr_db: this table holds several values")
        if scenario["cnr_db"] == np.inf:
            raise InputError("cnr_db must not be inf: the sensor's SNR then says nothing of SIR")
        return scenario

    def _refuse_second_fluctuation(self) -> None:
        if self.swerling_on:
            raise InputError(
                "swerling_on must be False: the table already averages over the target's "
                "fluctuation; choose it with swerling, or kappa and rho_target, in the scenario"
            )
