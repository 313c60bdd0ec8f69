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

    def is_implied(self, name: str) -> bool:
        """Whether that one of the `sizes` only comes with another, which was given."""
        given = self.model_dump(exclude={"median"}, exclude_none=True)
        return bool(given) and name not in given

    @property
    def sizes(self) -> dict[str, float]:
        """The limits on the usable part. If there are any on the chip, a share that is not given is a half."""
        given = self.model_dump(exclude={"median"}, exclude_none=True)
        return {"usable_qubits": 0.5, "usable_couplers": 0.5} | given if given or self.median else {}
