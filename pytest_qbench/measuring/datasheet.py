"""The figures that a machine is sold by, each held against the datasheet's guarantee if there is one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.acceptance.rule import Limit, Verdict, judge
from pytest_qbench.measuring.whole_chip import ranked
from pytest_qbench.protocols.interface.benchmark import WIDTH
from pytest_qbench.protocols.interface.budget import ENTANGLED, HEAVY_ENOUGH, percent
from pytest_qbench.stats.estimate import format_interval
from pytest_qbench.storage.datasheet import SoldFigure
from pytest_qbench.storage.record import MetricRecord, RunRecord


@dataclass(frozen=True)
class _OfParts:
    """A figure of each qubit or coupler. Of its `sources` (benchmark, start of the case, metric) the first is used."""

    title: str
    sources: tuple[tuple[str, str, str], ...]
    is_time: bool = False


_OF_PARTS = {
    "one_qubit_fidelity": _OfParts("one-qubit fidelity", (("gate_errors", "prx-", "infidelity"),)),
    "cz_fidelity": _OfParts(
        "CZ fidelity", (("interleaved_rb", "", "infidelity"), ("gate_errors", "cz-", "infidelity"))
    ),
    "readout_fidelity": _OfParts("readout fidelity", (("readout", "", "assignment_error"),)),
    "t1_us": _OfParts("T1", (("coherence", "", "t1_us"),), is_time=True),
    "t2_echo_us": _OfParts("T2 echo", (("coherence", "", "t2_echo_us"),), is_time=True),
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


def _usual(record: RunRecord, benchmark: str, prefix: str, name: str) -> list[MetricRecord]:
    """One metric of each case that was measured with the usual options."""
    alike = (one for one in record.metrics if (one.benchmark, one.name, one.options) == (benchmark, name, ""))
    return list({metric.case: metric for metric in alike if metric.case.startswith(prefix)}.values())


def _verdict(best: float, worst: float, most: float | None) -> Verdict:
    """For a loss between `best` and `worst`, which may be at `most` so large."""
    return "unchecked" if most is None else "pass" if worst <= most else "fail" if best > most else "inconclusive"


def _of_parts(record: RunRecord, guarantees: dict[str, float]) -> Iterator[SoldFigure]:
    for key, kind in _OF_PARTS.items():
        metrics = next(filter(None, (_usual(record, *source) for source in kind.sources)), [])
        # A figure is this number less its loss.
        perfect, scale, unit = (0, 1, " µs") if kind.is_time else (1, 100, "%")
        for name, which, rank in ((key, "worst", len(metrics) - 1), (f"median_{key}", "median", len(metrics) // 2)):
            if name not in guarantees:
                continue
            least = guarantees[name]
            figure = SoldFigure(
                name=name, title=f"{which} {kind.title}", guaranteed=f"at least {scale * least:g}{unit}"
            )
            if metrics:
                losses = ranked(metrics, rank, -1 if kind.is_time else 1)
                figure.verdict = _verdict(*losses[1:], round(perfect - least, 12))
                value, high, low = (scale * (perfect - loss) for loss in losses)
                known = all(map(math.isfinite, losses))
                figure.value = value / scale if known else None
                figure.measured = format_interval(value, low, high) + unit if known else "a part gave no number"
            yield figure


def _layered(record: RunRecord, most: float | None) -> SoldFigure:
    guaranteed = f"at most {percent(most)}" if most else ""
    figure = SoldFigure(name="error_per_layered_gate", title="error per layered gate", guaranteed=guaranteed)
    for metric in _usual(record, "chip_layer", "chip", "error_per_layered_gate"):
        losses = ranked([metric], 0, 1)
        figure.value, figure.verdict = metric.value, _verdict(*losses[1:], most)
        known = all(map(math.isfinite, losses))
        figure.measured = format_interval(*(100 * loss for loss in losses)) + "%" if known else "no number"
    return figure


def _by_width(record: RunRecord, benchmark: str, name: str, least: float) -> dict[int, Verdict]:
    """Whether the metric is above `least`, at each width that was measured."""
    return {
        len(metric.qubits): judge(estimate, Limit(least, None, ""))
        if (estimate := metric.estimate()) and not metric.problem
        else "inconclusive"
        for metric in _usual(record, benchmark, WIDTH, name)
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
    corrected, raw = (_by_width(record, "ghz", name, ENTANGLED) for name in ("fidelity", "raw_fidelity"))
    figure = SoldFigure(
        name="ghz_qubits",
        title="widest GHZ state above ½",
        value=_widest(corrected) or None,
        guaranteed=f"at least {least} qubits" if least else "",
    )
    uncorrected = f"{_widest(raw) or 'none'} without readout correction"
    return _reaching(figure, record, corrected, least or 0, lambda width: f"{width} qubits ({uncorrected})")


def _volume(record: RunRecord, least: int | None) -> SoldFigure:
    verdicts = _by_width(record, "quantum_volume", "heavy_output", HEAVY_ENOUGH)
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
    if rate := record.rate:
        figure.value = rate.shots / rate.seconds
        figure.measured = f"{figure.value:,.0f} shots a second, {3600 * rate.jobs / rate.seconds:,.0f} jobs an hour"
        figure.verdict = _verdict(-figure.value, -figure.value, least and -least)
    return figure
