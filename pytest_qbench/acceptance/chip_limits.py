"""The `[chip]` table of a threshold file: limits on the chip as a whole, as vendors quote them."""

from typing import Annotated, Any

from pydantic import Field

from pytest_qbench.inputs.values import Count, Fraction, Table

_Share = Annotated[Fraction, Field(gt=0)]


class ChipFields(Table):
    """`median` holds tables like those of the benchmarks, whose limits are on the median over the cases that fit."""

    usable_qubits: _Share | None = None
    usable_couplers: _Share | None = None
    connected_qubits: Count | None = None
    median: dict[str, Any] = Field(default_factory=dict)

    @property
    def sizes(self) -> dict[str, float]:
        """The limits on the usable part. A file with medians alone asks for half of the chip."""
        given = self.model_dump(exclude={"median"}, exclude_none=True)
        return given or ({"usable_qubits": 0.5, "usable_couplers": 0.5} if self.median else {})
