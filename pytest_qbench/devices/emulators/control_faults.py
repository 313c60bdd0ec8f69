"""Read the faults of the control stack, such as `slow:3`."""

from collections.abc import Callable

from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.emulators.spelling import up_to

# Each with its reader, and a value for the message.
_OF_THE_RUN: dict[str, tuple[Callable[[str], float], str]] = {"slow": (up_to(1000, least=0.001), "3")}
KINDS = tuple(_OF_THE_RUN)


def inject(model: NoiseModel, name: str, where: str, value: str) -> None:
    """Add a fault of one of `KINDS` to the model. Raises ValueError for a bad place or value."""
    read, example = _OF_THE_RUN[name]
    text = value if where == "*" else where
    if not text or (value and where != "*"):
        raise ValueError(f"expected a value and no place, as in {name}:{example}")
    setattr(model.control, name.replace("-", "_"), read(text))
