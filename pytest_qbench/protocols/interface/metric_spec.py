"""The declaration of a metric."""

from dataclasses import dataclass
from typing import Any, Literal

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.protocols.interface.quantities import QUANTITIES, Loss, unit_factor

_STATED = (Loss.VALUE, Loss.SIZE, Loss.COMPLEMENT, Loss.INVERSE)


@dataclass(frozen=True)
class MetricSpec:
    """The declaration of one number that a benchmark reports.

    Attributes:
        name: Its key in `Analysis.estimates` and in threshold files, and its attribute on the result.
        meaning: A short phrase that explains it to the user.
        better: Whether "higher" or "lower" values are better; None if neither is.
        bounds: The lowest and highest limit that make sense for it. A limit outside them is refused.
        kinds: The kinds of case that have it; empty if all do.
        signed: Whether it keeps its sign and is judged on its size: a `max` of 0.01 then means within ±0.01.
        tolerance: A worsening that is no regression, where neither the threshold file nor the budget gives one.
        claim: The name of the vendor's figure to show beside it. "{kind}" in it stands for the case's kind.
        shown: Whether summaries show it even without a limit.
        unit: Such as "µs", "ms", "Hz" or "rad"; empty for a fraction.
        loss: If higher is better: "complement" for a fidelity, or "inverse" for a lifetime or a rate. Tolerances and
            close calls follow from it. Without it, they take the stricter of the two.
        quantity: What it measures, such as "cz_infidelity" or "t1"; or a lab's own, such as "lab.resonator_t1". It is
            then compared whatever circuits measured it. "{kind}" in it stands for the case's kind.
        quoted: Whether it is measured as vendors quote that quantity, so that a datasheet is held against it first.
        optional: Whether a run is compared with a baseline on it only if it has a limit or a stated tolerance.
    """

    name: str
    meaning: str
    better: Literal["higher", "lower"] | None
    bounds: tuple[float, float] = (0.0, 1.0)
    kinds: tuple[str, ...] = ()
    signed: bool = False
    tolerance: float = 0.0
    claim: str = ""
    shown: bool = False
    unit: str = ""
    loss: Literal["value", "size", "complement", "inverse"] | None = None
    quantity: str = ""
    quoted: bool = False
    optional: bool = False

    def __post_init__(self) -> None:
        if self.loss is not None and self.loss not in _STATED:
            raise InputError(f"{self.name}: {unknown('loss', str(self.loss), _STATED)}")
        if self.loss and (Loss(self.loss).better, self.loss == Loss.SIZE) != (self.better, self.signed):
            needs = f"better={Loss(self.loss).better!r} and signed={self.loss == Loss.SIZE}"
            raise InputError(f"{self.name}: the loss {self.loss!r} goes with {needs}")
        if self.loss == Loss.COMPLEMENT and self.unit not in ("", "%"):
            raise InputError(
                f"{self.name}: a fidelity is a fraction or in percent, and has no unit such as {self.unit!r}"
            )
        for kind in self.kinds if "{kind}" in self.quantity else ("",):
            self._require_fitting(self.quantity_of(kind))

    def _require_fitting(self, name: str) -> None:
        if not name or "." in name:
            return
        if name not in QUANTITIES:
            own = f'one of your own has a point in its name, as in "lab.{name}"'
            raise InputError(f"{self.name}: {unknown('quantity', name, QUANTITIES)} ({own})")
        quantity = QUANTITIES[name]
        if unit_factor(self.unit, quantity.unit) is None:
            wanted = f"a unit such as {quantity.unit!r}" if quantity.unit else "no unit"
            raise InputError(f"{self.name}: the quantity {name!r} takes {wanted}")
        is_a_check = self.better is None and not quantity.width  # of the run: it passes or fails, and has no trend
        if not is_a_check and (self.better, self.signed) != (quantity.loss.better, quantity.loss is Loss.SIZE):
            needs = f"better={quantity.loss.better!r} and signed={quantity.loss is Loss.SIZE}"
            raise InputError(f"{self.name}: the quantity {name!r} goes with {needs}")

    def belongs_to(self, case: Any) -> bool:
        """Whether the `Case` has this metric."""
        return not self.kinds or case.kind in self.kinds

    def quantity_of(self, kind: str) -> str:
        """What it measures in a case of this kind; empty if it does not say."""
        return self.quantity.replace("{kind}", kind).lstrip("_")

    @property
    def actual_loss(self) -> Loss | None:
        """The declared one, or what follows from the rest. None if no value is better than another."""
        if self.loss:
            return Loss.UNSTATED if self.loss == Loss.COMPLEMENT and self.unit else Loss(self.loss)
        if self.quantity in QUANTITIES and self.better:
            return QUANTITIES[self.quantity].loss
        return Loss.usual(self.better, signed=self.signed, unit=self.unit, most=self.bounds[1])
