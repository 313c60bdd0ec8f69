"""The families of errors that are followed from run to run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    """One kind of error, on all places of the chip.

    Attributes:
        name: As it is stored.
        title: As it is shown.
        factor: The least by which one place must be above its usual level to be bad. On real devices, single qubits
            have much worse weeks than couplers do.
        quantities: What measures it. The first of them that has enough history is used.
    """

    name: str
    title: str
    factor: float
    quantities: tuple[str, ...]


FAMILIES = (
    Family("cz", "CZ", 2.3, ("cz_infidelity", "cycle_error")),
    Family("prx", "PRX", 4.0, ("prx_infidelity",)),
    Family("readout", "readout", 4.0, ("readout_error",)),
)
