"""The unit in which pages show a metric: percent for an error, as on the device sheet, and otherwise its own."""

from dataclasses import dataclass

from pytest_qbench.protocols.interface.quantities import QUANTITIES, Loss, unit_factor
from pytest_qbench.storage.comparison import Change
from pytest_qbench.storage.metrics import MetricRecord, Numbers
from pytest_qbench.tracking.rows import MetricHistory

_POINTS = " points"


@dataclass(frozen=True)
class Unit:
    """Stored numbers are multiplied by `factor`, and followed by `suffix`. By default they stay as they are."""

    factor: float = 1.0
    suffix: str = ""

    @property
    def of_differences(self) -> "Unit":
        """An error that rises from 1% to 1.5% has not risen by 0.5%, but by 0.5 points."""
        return Unit(self.factor, _POINTS) if self.suffix == "%" else self

    def number(self, value: float, digits: int) -> str:
        """With so many significant digits. A large one is in full, as its interval is."""
        value *= self.factor
        text = f"{value:.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:.{digits}g}"
        return "1 point" if (text, self.suffix) == ("1", _POINTS) else text + self.suffix

    def interval(self, numbers: Numbers) -> str:
        """Such as "1.03% [0.84, 1.18]"."""
        if not numbers.estimate():
            return numbers.interval if numbers.value is None else self.number(numbers.value, 3)
        value, bracket, ends = Numbers.of(numbers).scaled(self.factor).interval.partition(" [")
        return f"{value}{self.suffix}{bracket}{ends}"

    def limit(self, metric: MetricRecord) -> str:
        """Such as "≤ 1.25%", with every digit that it has."""
        ends = {name: self.factor * end for name in ("min", "max") if (end := getattr(metric, name)) is not None}
        return ", ".join(side + self.suffix for side in metric.model_copy(update=ends).limit.split(", ") if side)


def unit_of(item: MetricRecord | Change | MetricHistory) -> Unit:
    """A number that does not say what it is may be anything, and so is never turned into percent."""
    quantity = QUANTITIES.get(item.quantity)
    is_error = quantity and not quantity.unit and (quantity.width or not quantity.physical)
    if quantity and is_error and quantity.loss is not Loss.COMPLEMENT and (factor := unit_factor(item.unit, "%")):
        return Unit(factor, "%")
    return Unit(suffix="/s" if item.unit == "1/s" else f" {item.unit}" if item.unit else "")
