"""A table's "provenance" record: what built it. No part of it goes into the content digest."""

import functools
import platform
from importlib import metadata
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from radarpd._commit import installed_commit
from radarpd.pipeline.arithmetic import Arithmetic
from radarpd.pipeline.installation import solver_fingerprint


def provenance(identity: str, used: list[Arithmetic]) -> dict[str, Any]:
    """`used` holds the arithmetic of each machine that ran a stage of the solving."""
    repeats_on, sample = used[0] if len(used) == 1 else (None, None)
    return {
        "identity": identity,
        "solver": solver_fingerprint(),
        "commit": installed_commit(),
        "python": platform.python_version(),
        "machine": platform.machine(),
        "libc": " ".join(platform.libc_ver()).strip() or None,
        "repeats_on": repeats_on,
        "arithmetic": sample,
        "packages": _package_versions(),
    }


@functools.cache
def _package_versions() -> dict[str, str]:
    """Of radarpd and all that it needs, however indirectly."""
    versions, wanted = {}, [("radarpd", "")]
    for name, extra in wanted:
        try:
            package = metadata.distribution(name)
        except metadata.PackageNotFoundError:  # as after --no-deps
            continue
        versions[name] = package.version
        for needed in map(Requirement, package.requires or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                parts = {(str(canonicalize_name(needed.name)), x) for x in ("", *needed.extras)}
                wanted += parts.difference(wanted)
    return dict(sorted(versions.items()))
