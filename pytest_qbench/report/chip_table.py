"""A fitted chip as a table: for a terminal, a notebook and other programs."""

import json
import math
from collections.abc import Iterator, Sequence

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.inputs.text import printable
from pytest_qbench.model.chip_fit import LIFETIMES, ChipFit
from pytest_qbench.model.infidelity import Gate
from pytest_qbench.report.columns import table
from pytest_qbench.report.rendering import rendered
from pytest_qbench.stats.estimate import Estimate, format_interval
from pytest_qbench.storage.metrics import Numbers

_HEADER = "place", "quantity", "value [95% interval]", "unit"
_UNITS = {
    **dict.fromkeys(("detuning", "static_zz"), "Hz"),
    **dict.fromkeys(("relaxation", "dephasing"), "1/µs"),
    **dict.fromkeys(("nonlinearity", "pulse_phase", "idle_x", "idle_y", "axis", "pulse_zz"), "rad"),
    **dict.fromkeys(("conditional_phase", "cz_z_first", "cz_z_second"), "rad"),
    "slow_dephasing": "1/µs²",
    **dict.fromkeys(LIFETIMES, "µs"),
}


def left_open(chip: ChipFit, place: Place) -> list[str]:
    """The parameters of a place that the data do not determine."""
    return [kind.name for kind in chip.parameters.layout.kinds_of(place) if not chip.determines(kind.name, place)]


def as_text(chip: ChipFit, used: float | None, notes: Sequence[str]) -> list[str]:
    """`used` is the share of the shots that were fitted, if that is known."""
    rows = list(_rows(chip))
    return [*(table([_HEADER, *rows]) if rows else []), "", *map(printable, _remarks(chip, used, notes))]


def as_html(chip: ChipFit, used: float | None, notes: Sequence[str]) -> str:
    """The same, without styles or scripts that could touch a notebook."""
    return rendered("chip.html", None, header=_HEADER, rows=list(_rows(chip)), remarks=_remarks(chip, used, notes))


def as_json(chip: ChipFit, used: float | None, notes: Sequence[str]) -> str:
    """The same as a document."""
    places = [
        {
            "qubits": place,
            "misfit": known.misfit and known.misfit.ratio,
            "problem": known.problem,
            "quantities": {
                name: Numbers.of(estimate).model_dump() | {"unit": _UNITS.get(name, "")}
                for name, estimate in _quantities(chip, place)
            },
            "undetermined": left_open(chip, place),
        }
        for place, known in chip.places.items()
    ]
    return json.dumps({"format": 1, "used": used, "notes": list(notes), "places": places}, indent=1) + "\n"


def _quantities(chip: ChipFit, place: Place) -> Iterator[tuple[str, Estimate]]:
    """All that the data determine."""
    gates: tuple[Gate, ...] = ("prx", "idle", "move") if len(place) == 1 else ("cz",)
    for gate in gates:
        if math.isfinite((infidelity := chip.infidelity(gate, place)).value):
            yield f"{gate}_infidelity", infidelity
    for name in LIFETIMES:
        if lifetime := chip.lifetime(name, place):
            yield name, lifetime
    for kind in chip.parameters.layout.kinds_of(place):
        if chip.determines(kind.name, place):
            yield kind.name, chip.estimate(kind.name, place)


def _rows(chip: ChipFit) -> Iterator[tuple[str, ...]]:
    for place, known in chip.places.items():
        for name, one in _quantities(chip, place):
            yield place_name(place), name, format_interval(one.value, one.low, one.high), _UNITS.get(name, "")
        if known.misfit:
            yield place_name(place), "misfit", f"{known.misfit.ratio:.2f}", "χ²/dof"


def _remarks(chip: ChipFit, used: float | None, notes: Sequence[str]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for place, known in chip.places.items():
        if (kinds := left_open(chip, place)) and len(kinds) < len(chip.parameters.layout.kinds_of(place)):
            alike.setdefault(f"Not determined on {{}}: {', '.join(kinds)}.", []).append(place_name(place))
        if known.problem:
            alike.setdefault(f"Do not trust {{}}: {known.problem}.", []).append(place_name(place))
    lines = [text.replace("{}", ", ".join(places), 1) for text, places in alike.items()]
    share = [] if used is None else [f"{math.floor(100 * used + 1e-9)}% of the shots were used."]
    return [*sorted(lines, reverse=True), *share, *notes]
