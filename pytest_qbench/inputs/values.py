"""Field types that read numbers and words as people type them."""

import math
import re
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from pytest_qbench.inputs.names import plain_key, unknown


def number(value: Any) -> float:
    """A finite number, also from `"0.99"` or `"99%"`."""
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise ValueError(f"expected a number, found {value!r:.60}")
    text = str(value).strip().replace("\u2212", "-")
    if re.fullmatch(r"[-+]?\d*,\d+\s*%?", text):
        raise ValueError(f"{text!r} has a comma; write decimals with a point, and no thousands separator")
    try:
        # Decimal, so that "99.7%" is exactly the float 0.997.
        result = float(Decimal(text.removesuffix("%").strip()) / (100 if text.endswith("%") else 1))
    except (InvalidOperation, ArithmeticError):
        raise ValueError(f"expected a number, found {text!r:.60}") from None
    if not math.isfinite(result):
        raise ValueError(f"expected a finite number, found {text:.60}")
    return result


def within(value: float, low: float, high: float) -> float:
    """Return `value` if it is from `low` to `high`.

    Otherwise raise ValueError, with advice if it may be a percentage.
    """
    if not low <= value <= high:
        meant = f'; for {value:g} percent write {value / 100:g} or "{value:g}%"' if max(high, 1) < value <= 100 else ""
        raise ValueError(f"{value:g} is outside {low:g} to {high:g}{meant}")
    return value


def seconds(value: Any) -> float:
    """A duration such as "90s", "2 min" or "1.5h". A plain number, unless it is text, is in seconds."""
    if not isinstance(value, str):
        return number(value)
    found = re.fullmatch(r"(.*?)\s*(s|secs?|seconds?|m|mins?|minutes?|h|hours?)", value.strip().lower())
    if not found or "%" in value:
        raise ValueError(f'expected a time with its unit, such as "90s", "2min" or "1h", found {value!r:.60}')
    return number(found[1]) * {"s": 1, "m": 60, "h": 3600}[found[2][0]]


def _integer(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a whole number, found {str(value).lower()}")
    return value


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _words(value: Any) -> Any:
    return [part for part in re.split(r"[,;\s]+", value) if part] if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(number)]
Fraction = Annotated[float, BeforeValidator(number), AfterValidator(lambda value: within(value, 0, 1))]
Positive = Annotated[float, BeforeValidator(number), Field(gt=0)]
Integer = Annotated[int, BeforeValidator(_integer)]
Count = Annotated[int, BeforeValidator(_integer), Field(ge=1)]
Names = Annotated[tuple[str, ...], BeforeValidator(_words)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]
AnyCase = BeforeValidator(_word)


class UnknownKeyError(ValueError):
    """A table's `key` matches no field, or the same field as another key."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Table(BaseModel):
    """A table of settings. Keys match in any letter case; a key that matches nothing is an error."""

    model_config = ConfigDict(frozen=True, str_strip_whitespace=True, arbitrary_types_allowed=True)
    synonyms: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        matched = {}
        for key, value in data.items():
            name = cls.synonyms.get(plain_key(key), plain_key(key))
            if name not in cls.model_fields:
                raise UnknownKeyError(key, unknown("key", key, cls.model_fields))
            if name in matched:
                raise UnknownKeyError(key, f"{name} is given twice")
            matched[name] = value
        return matched
