"""Tells the user which optional part of the install a feature needs."""

from importlib.util import find_spec

from firmware_bridge.errors import UsageError


def require_extra(extra: str, feature: str, *modules: str) -> None:
    missing = [module for module in modules if find_spec(module) is None]
    if missing:
        raise UsageError(
            f"{feature} needs {' and '.join(missing)}: in the edge-clean folder, run pip install '.[{extra}]'"
        )
