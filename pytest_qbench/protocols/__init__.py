"""Define the benchmarks: every module or folder here but `interface` and `estimators` holds one `BENCHMARK`."""

import pkgutil
from functools import cache

_SHARED = ("estimators", "interface")
# Those of the first release. A project may have a benchmark or a fixture of its own under any later one's name.
FIRST_BENCHMARKS = (
    *("average_computation", "crosstalk", "gate_set_shadows", "mcfe", "mirror_rb"),
    *("native_urb", "pauli_noise", "readout", "rm_unitarity", "urb"),
)


def builtin_names() -> list[str]:
    """The built-in benchmarks' names, found without importing them so that an idle plugin costs nothing."""
    return list(_found())


@cache
def _found() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if module.name not in _SHARED)
