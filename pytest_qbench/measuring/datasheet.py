"""The figures that a machine is sold by, each held against the datasheet's guarantee if there is one."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.acceptance.rule import Limit, Verdict, judge
from pytest_qbench.circuits.parts import Place, parts_text
from pytest_qbench.measuring.usable import places_of
from pytest_qbench.measuring.whole_chip import ranked
from pytest_qbench.protocols.interface.budget import ENTANGLED, HEAVY_ENOUGH, percent
from pytest_qbench.protocols.interface.case import WIDTH
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.stats.estimate import format_interval
from pytest_qbench.storage.datasheet import SoldFigure
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place

_MOST_PARTS = 4


@dataclass(frozen=True)
class _OfParts:
    """A figure of each qubit or coupler."""

    title: str
    quantity: str


_OF_PARTS = {
    "one_qubit_fidelity": _OfParts("one-qubit fidelity", "prx_infidelity"),
    "cz_fidelity": _OfParts("CZ fidelity", "cz_infidelity"),
    "readout_fidelity": _OfParts("readout fidelity", "readout_error"),
    "mid_readout_fidelity": _OfParts("mid-circuit readout fidelity", "mid_readout_error"),
    "qnd_fidelity": _OfParts("QND fidelity", "disturbance"),
    "reset_fidelity": _OfParts("reset fidelity", "reset_error"),
    "feedback_fidelity": _OfParts("feedback fidelity", "feedback_error"),
    "t1_us": _OfParts("T1", "t1"),
    "t2_echo_us": _OfParts("T2 echo", "t2_echo"),
}


def sold_figures(record: RunRecord, datasheet: Datasheet) -> list[SoldFigure]:
    """Those that are guaranteed, and those of the whole chip that the run measured.

    A whole run at the full level measures all. A guarantee that it leaves open counts as undecided.
    """
    guarantees = datasheet.figures
    found = [
        *_of_parts(record, guarantees),
        _layered(record, guarantees.get("error_per_layered_gate")),
        _ghz(record, datasheet.ghz_qubits),
        _volume(record, datasheet.quantum_volume),
        _rate(record, datasheet.shots_per_second),
    ]
    for figure in found:
        is_owed = record.level == "full" and not record.partial and figure.guaranteed and not figure.measured
        if is_owed and not (figure.name == "shots_per_second" and record.device.emulated):
            figure.verdict = "inconclusive"
    return [figure for figure in found if figure.measured or figure.guaranteed]


def guaranteed_quantities(datasheet: Datasheet) -> set[str]:
    """Those of qubits and couplers whose worst or median figure it guarantees."""
    return {kind.quantity for key, kind in _OF_PARTS.items() if datasheet.figures.keys() & {key, f"median_{key}"}}


def _of_width(record: RunRecord, quantity: str) -> list[MetricRecord]:
    """One metric for each width whose qubits were left to the benchmark."""
    own = [one for one in record.metrics if one.quantity == quantity and one.case.startswith(WIDTH) and not one.options]
    return list({metric.case: metric for metric in own}.values())


def _verdict(best: float, worst: float, most: float | None) -> Verdict:
    """For a loss between `best` and `worst`, which may be at `most` so large."""
    return "unchecked" if most is None else "pass" if worst <= most else "fail" if best > most else "inconclusive"


def _of_parts(record: RunRecord, guarantees: dict[str, float]) -> Iterator[SoldFigure]:
    """A guarantee is for the whole chip. What the run left out may be anything, so it can keep one from being met."""
    for key, kind in _OF_PARTS.items():
        quantity, metrics = QUANTITIES[kind.quantity], by_place(record.metrics, kind.quantity, as_quoted=True)
        places = [place for place in places_of(record.device.topology) if len(place) == quantity.width]
        measured = {frozenset(place): metric for place, metric in metrics.items()}
        known = [measured[frozenset(place)] for place in places if frozenset(place) in measured]
        absent = [place for place in places if frozenset(place) not in measured]
        # A figure is this number less its loss.
        perfect, scale, unit = (0, 1, " µs") if quantity.unit else (1, 100, "%")
        for name, which, rank in ((key, "worst", len(places) - 1), (f"median_{key}", "median", len(places) // 2)):
            if name not in guarantees:
                continue
            least = guarantees[name]
            figure = SoldFigure(
                name=name, title=f"{which} {kind.title}", guaranteed=f"at least {scale * least:g}{unit}"
            )
            if known:
                sign, most = -1 if quantity.unit else 1, round(perfect - least, 12)
                figure.verdict = _verdict(*ranked(known, rank, sign, len(absent))[1:], most)
                losses = ranked(known, len(known) - 1 if which == "worst" else len(known) // 2, sign)
                value, high, low = (scale * (perfect - loss) for loss in losses)
                has_number = all(map(math.isfinite, losses))
                figure.value = value / scale if has_number else None
                figure.measured = format_interval(value, low, high) + unit if has_number else "a part gave no number"
                _leave_out(figure, absent, _verdict(*losses[1:], most))
            yield figure


def _leave_out(figure: SoldFigure, absent: Sequence[Place], of_the_rest: Verdict) -> None:
    """Name the parts that a figure is without. If only they keep it open, the run was not meant to judge it."""
    if absent:
        more = f" and {len(absent) - _MOST_PARTS} more" if len(absent) > _MOST_PARTS else ""
        figure.measured += f" without {parts_text(absent[:_MOST_PARTS])}{more}"
        if figure.verdict == "inconclusive" and of_the_rest == "pass":
            figure.verdict = "unchecked"


def _layered(record: RunRecord, most: float | None) -> SoldFigure:
    guaranteed = f"at most {percent(most)}" if most else ""
    figure = SoldFigure(name="error_per_layered_gate", title="error per layered gate", guaranteed=guaranteed)
    absent = [*record.excluded, *((qubit,) for qubit in (record.coverage.unselected if record.coverage else ()))]
    for metric in by_place(record.metrics, "error_per_layered_gate").values():
        if metric.case != "chip":
            continue
        losses = ranked([metric], 0, 1)
        figure.value, verdict = metric.value, _verdict(*losses[1:], most)
        figure.verdict = "inconclusive" if absent and verdict == "pass" else verdict
        known = all(map(math.isfinite, losses))
        figure.measured = format_interval(*(100 * loss for loss in losses)) + "%" if known else "no number"
        _leave_out(figure, list(dict.fromkeys(absent)), verdict)
    return figure


def _by_width(record: RunRecord, quantity: str, least: float) -> dict[int, Verdict]:
    """Whether the metric is above `least`, at each width that was measured."""
    return {
        len(metric.qubits): judge(estimate, Limit(least, None, ""))
        if (estimate := metric.estimate()) and not metric.problem
        else "inconclusive"
        for metric in _of_width(record, quantity)
    }


def _widest(verdicts: dict[int, Verdict]) -> int:
    return max((width for width, verdict in verdicts.items() if verdict == "pass"), default=0)


def _reaching(
    figure: SoldFigure, record: RunRecord, verdicts: dict[int, Verdict], width: int, text: Callable[[int], str]
) -> SoldFigure:
    """`figure`, judged on whether `width` qubits are reached; 0 if nothing is guaranteed.

    That width alone decides. If any wider could, each would be a further chance of a lucky pass.
    """
    widest = _widest(verdicts)
    if width > len(record.device.qubits):
        figure.measured, figure.verdict = f"the chip has {len(record.device.qubits)} qubits", "fail"
    elif verdicts and (not width or width in verdicts):
        figure.measured, figure.verdict = text(widest) if widest else "none", verdicts.get(width, "unchecked")
        if widest == max(verdicts) < len(record.device.qubits):
            figure.measured += ", the most that was tried"
    return figure


def _ghz(record: RunRecord, least: int | None) -> SoldFigure:
    corrected, raw = (_by_width(record, name, ENTANGLED) for name in ("ghz_fidelity", "raw_ghz_fidelity"))
    figure = SoldFigure(
        name="ghz_qubits",
        title="widest GHZ state above ½",
        value=_widest(corrected) or None,
        guaranteed=f"at least {least} qubits" if least else "",
    )
    uncorrected = f"{_widest(raw) or 'none'} without readout correction"
    return _reaching(figure, record, corrected, least or 0, lambda width: f"{width} qubits ({uncorrected})")


def _volume(record: RunRecord, least: int | None) -> SoldFigure:
    verdicts = _by_width(record, "heavy_output", HEAVY_ENOUGH)
    figure = SoldFigure(
        name="quantum_volume",
        title="quantum volume",
        value=2 ** _widest(verdicts) if _widest(verdicts) else None,
        guaranteed=f"at least {least}" if least else "",
    )
    return _reaching(figure, record, verdicts, (least or 1).bit_length() - 1, lambda width: str(2**width))


def _rate(record: RunRecord, least: float | None) -> SoldFigure:
    guaranteed = f"at least {least:,.10g} shots a second" if least else ""
    figure = SoldFigure(name="shots_per_second", title="rate", guaranteed=guaranteed)
    if (rate := record.rate) and not record.device.emulated:  # an emulator's times are only its profile's
        figure.value = rate.shots / rate.seconds
        figure.measured = f"{figure.value:,.0f} shots a second, {3600 * rate.jobs / rate.seconds:,.0f} jobs an hour"
        figure.verdict = _verdict(-figure.value, -figure.value, least and -least)
    return figure
