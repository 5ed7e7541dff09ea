"""The config's JSON Schema, for editors. `parse_config` has the last word."""

import math
from typing import Any

from radarpd.model.axes import AXES, AxisSpec, Domain, axes_for
from radarpd.model.options import OPTIONS, Option
from radarpd.model.parameters import DOMAINS
from radarpd.pipeline.config.table_config import REQUIRED, TOLERANCES_DB

_SPELLED_NUMBER = {
    "description": "YAML readers take inf, and some take 1e-6, as text",
    "type": "string",
    "pattern": r"^[+-]?(\.?([Ii]nf(inity)?|INF)|(\d+\.?\d*|\.\d+)[Ee][+-]?\d+)$",
}


def config_schema() -> dict[str, Any]:
    required = [spec.name for spec in axes_for({}) if spec.default is None]
    properties = {
        "name": {
            "description": "The outputs' file name",
            "type": "string",
            "pattern": r"^[^./\\:][^/\\:]*$",
        },
        "tolerance_db": _number(Domain(*TOLERANCES_DB, ""))
        | {"description": "The largest error in the required SIR and the threshold"},
        "axes": _object({name: _axis(spec) for name, spec in AXES.items()}, required),
        **{key: _option(key, own) for key, own in OPTIONS.items()},
        "seed": {"type": "integer", "minimum": 0, "default": 0},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A radarpd table's config",
        **_object(properties, list(REQUIRED)),
        "$defs": {"spelled": _SPELLED_NUMBER}
        | {name: _number(spec.domain) for name, spec in AXES.items()},
    }


def _object(properties: dict[str, Any], required: list[str]) -> dict[str, Any]:
    closed = {"type": "object", "additionalProperties": False}
    return closed | {"required": required, "properties": properties}


def _number(domain: Domain) -> dict[str, Any]:
    ends = {"minimum": domain.low, "maximum": domain.high}
    limits = {key: x for key, x in ends.items() if math.isfinite(x)}
    plain = {"type": "integer" if domain.whole else "number", **limits}
    return {"anyOf": [plain, {"$ref": "#/$defs/spelled"}]}


def _option(key: str, option: Option) -> dict[str, Any]:
    values: dict[str, Any] = {"enum": list(option.choices)}
    if not option.choices:
        values = {"type": "integer", "minimum": DOMAINS[key].low}
    if key == "guard_cells":
        values["multipleOf"] = 2
    return {"description": option.label, **values} | (
        {"default": option.default} if option.default else {}
    )


def _axis(spec: AxisSpec) -> dict[str, Any]:
    value = {"$ref": f"#/$defs/{spec.name}"}
    forms: list[dict[str, Any]] = [value, {"type": "array", "items": value, "minItems": 1}]
    if spec.transform:
        forms.append(_object({"min": value, "max": value}, ["min", "max"]))
    default = "" if spec.default is None else f"; by default {spec.default:g}"
    return {"description": spec.help + default, "anyOf": forms}
