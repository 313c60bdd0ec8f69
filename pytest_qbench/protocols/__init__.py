"""Define the benchmarks: every module or folder here but `interface` and `estimators` holds one `BENCHMARK`."""

import pkgutil

_SHARED = ("estimators", "interface")


def builtin_names() -> list[str]:
    """The built-in benchmarks' names, found without importing them so that an idle plugin costs nothing."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if module.name not in _SHARED)
