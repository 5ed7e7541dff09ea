"""A Stone Soup radar whose Pd comes from a table. Needs the `stonesoup` extra."""

import contextlib
import copy
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError, TableError
from radarpd.model.conversions import sir_from_snr
from radarpd.table import Table, open_table

try:
    from stonesoup.base import Property
    from stonesoup.sensor.radar.radar import AESARadar
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "radarpd.stonesoup needs Stone Soup: pip install 'radarpd[stonesoup]'", name=error.name
    ) from error

__all__ = ["TableRadar"]

_TABLE_TAG, _RADAR_TAG = "!radarpd.Table", "!radarpd.stonesoup.TableRadar"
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

    def __deepcopy__(self, memo: dict[int, Any]) -> "TableRadar":
        """Copies share the table, which never changes, and so share what it has loaded."""
        memo.setdefault(id(self.table), self.table)
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(self.__dict__, memo))
        return twin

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


def register_yaml(yaml: Any) -> None:
    """Teach Stone Soup's YAML our types. Stone Soup calls this, through an entry point."""
    yaml.representer.add_multi_representer(Table, _table_to_yaml)
    yaml.constructor.add_constructor(_TABLE_TAG, _table_from_yaml)
    yaml.representer.add_representer(TableRadar, _radar_to_yaml)
    yaml.constructor.add_constructor(_RADAR_TAG, _radar_from_yaml)


def _table_to_yaml(representer: Any, table: Table) -> Any:
    fields: dict[str, Any] = {"path": str(table.store.path), "digest": table.store.digest}
    whole = {axis.name: axis for axis in table.grid.curve_axes}
    if bound := {name: axis.nodes[0] for name, axis in table.axes.items() if axis != whole[name]}:
        fields["bound"] = bound
    return representer.represent_mapping(_TABLE_TAG, fields)


def _table_from_yaml(constructor: Any, node: Any) -> Table:
    fields = {key.value: constructor.construct_object(own, deep=True) for key, own in node.value}
    if "path" not in fields or fields.keys() - {"path", "digest", "bound"}:
        raise InputError(f"{_TABLE_TAG} takes path, and may take digest and bound")
    table = open_table(fields["path"])
    if fields.get("digest", table.store.digest) != table.store.digest:
        raise TableError(
            f"{table.store.path} is not the table that was saved; remove the digest to accept it"
        )
    return table.bind(**fields["bound"]) if fields.get("bound") else table


def _radar_to_yaml(representer: Any, radar: TableRadar) -> Any:
    from stonesoup.serialise import declarative_to_yaml

    if callable(radar.scenario):
        radar = copy.copy(radar)
        radar.scenario = _importable_name(radar.scenario)
    return declarative_to_yaml(representer, radar)


def _radar_from_yaml(constructor: Any, node: Any) -> TableRadar:
    constructor.deep_construct = True
    properties, *_ = constructor.construct_yaml_omap(node)
    if isinstance(properties.get("scenario"), str):
        properties["scenario"] = pkgutil.resolve_name(properties["scenario"])
    return TableRadar(**properties)


def _importable_name(function: Any) -> Any:
    with contextlib.suppress(AttributeError, ImportError, ValueError):
        name = f"{function.__module__}:{function.__qualname__}"
        if pkgutil.resolve_name(name) is function:
            return name
    raise InputError(
        "to be saved, the scenario must be a mapping, or a function at the top level of a module"
    )
