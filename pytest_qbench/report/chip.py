"""The geometry of a chip map: qubits and pairs, each with the worst verdict that concerns it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from pytest_qbench.acceptance.rule import Verdict, worst
from pytest_qbench.circuits.decomposition.canonical import DEGENERATE, fix_basis
from pytest_qbench.circuits.parts import Place
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.storage.known import uses_any
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.comparison import change_of, changes_by_metric

_PITCH, _MARGIN = 100.0, 36.0
# A Star's qubits stand closer, as the values of their pairs lie on arcs outside the ring.
_STAR_PITCH, _STAR_BULGE, _STAR_MARGIN = 0.68, 46.0, 86.0
# A coupler's flag stands beside its value, whose box is 40 by 22.
_FLAG_REACH = np.array([29.0, 20.0])


@dataclass(frozen=True)
class Mark:
    """A qubit, or a pair with the `path` between its qubits. `ringed` qubits belong to a wider case in trouble.

    `flag` is where its ✗ goes, from its middle. A qubit of a Star has a `spoke` to the resonator.
    """

    name: str
    x: float
    y: float
    verdict: Verdict
    path: str = ""
    coupled: bool = True
    ringed: bool = False
    flag: tuple[float, float] = (20, -20)
    spoke: str = ""
    excluded: bool = False


@dataclass(frozen=True)
class ChipMap:
    """`width`, `height` and the marks' positions are in SVG units, of which a coupler is about 100."""

    width: float
    height: float
    qubits: list[Mark]
    pairs: list[Mark]
    resonator: Mark | None = None


def chip_map(record: RunRecord, metrics: list[MetricRecord], *, all_pairs: bool) -> ChipMap | None:
    """Pairs without a coupler are drawn as arcs: all that were measured, or only those in trouble."""
    changes = changes_by_metric(record)
    verdicts: dict[frozenset[str], Verdict] = {}
    for metric in metrics:
        place = frozenset(metric.qubits)
        change = change_of(metric, changes)
        verdict = "fail" if change and change.answer == "worse" else metric.verdict
        verdicts[place] = worst([verdict, verdicts.get(place, "unchecked")])
    if not all_pairs:  # no signal is only inconclusive, but a part that is known to be dead is no open question
        verdicts |= {frozenset(cause.qubits): "fail" for cause in record.diagnosis if cause.kind == "dead"}
    return verdict_map(record.device, verdicts, all_pairs=all_pairs, excluded=record.excluded)


def verdict_map(
    device: DeviceInfo, verdicts: Mapping[frozenset[str], Verdict], *, all_pairs: bool, excluded: Sequence[Place] = ()
) -> ChipMap | None:
    """The same for given verdicts, by the qubits that each is about."""
    if not device.qubits:
        return None
    troubled = {place for place, verdict in verdicts.items() if verdict not in ("pass", "unchecked")}
    points, margin = _positions(device), _STAR_MARGIN if device.resonator else _MARGIN
    if device.couplers and not device.resonator:  # each coupler must have room for its value
        ends = points[np.array(device.topology.edges(device.qubits))]
        points = points / min(1.0, max(np.median(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)), 0.3))
    at = dict(zip(device.qubits, (points - points.min(axis=0)) * _PITCH + margin, strict=True))
    centre = np.mean(list(at.values()), axis=0)
    # A Star's check of all its pairs together points at no qubit.
    tested = {qubit for qubit in device.qubits if (qubit,) not in excluded}
    wider = [place for place in troubled if len(place) > 2 and not (device.resonator and place == tested)]
    ringed = {qubit for place in wider for qubit in place}

    def mark(place: Place, x: float, y: float) -> Mark:
        verdict = verdicts.get(frozenset(place), "unchecked")
        return Mark("-".join(place), x, y, verdict, excluded=uses_any(place, excluded))

    qubits = [replace(mark((name,), *point), ringed=name in ringed) for name, point in at.items()]
    measured = [device.topology.ordered(place) for place in (verdicts if all_pairs else troubled) if len(place) == 2]
    pairs = []
    for a, b in dict.fromkeys([*device.couplers, *sorted(pair for pair in measured if len(pair) == 2)]):
        coupled, span, between = device.topology.coupled(a, b), at[b] - at[a], (at[a] + at[b]) / 2
        length = np.linalg.norm(span) or 1.0
        normal = np.array([span[1], -span[0]]) / length
        bulge = normal * (0 if coupled else 0.17 * length)
        if device.resonator and coupled:
            normal *= 1 if normal @ (between - centre) >= 0 else -1
            bulge = normal * _STAR_BULGE
            if length > 1.5 * _STAR_PITCH * _PITCH and len(at) > 6:  # outside, it would meet the qubits between
                bulge = centre + 0.6 * np.linalg.norm(at[a] - centre) * normal - between
                normal = -normal
        path = "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*at[a], *(between + 2 * bulge), *at[b])
        flag_x, flag_y = normal * _FLAG_REACH / np.abs(normal).max(initial=0.1) ** 0.5
        pairs.append(replace(mark((a, b), *(between + bulge)), path=path, coupled=coupled, flag=(flag_x, flag_y)))
    width, height = np.max(list(at.values()), axis=0) + margin
    if not device.resonator:
        return ChipMap(width, height, qubits, pairs)
    qubits = [_around(qubit, centre) for qubit in qubits]
    return ChipMap(width, height, qubits, pairs, Mark(device.resonator.name, centre[0], centre[1], "unchecked"))


def _around(qubit: Mark, resonator: np.ndarray) -> Mark:
    """With its spoke, and its flag on that: its neighbours stand too close."""
    inwards = resonator - (qubit.x, qubit.y)
    x, y = 33 * inwards / (np.linalg.norm(inwards) or 1.0)
    return replace(qubit, spoke="M{:.0f} {:.0f}L{:.0f} {:.0f}".format(qubit.x, qubit.y, *resonator), flag=(x, y))


def _positions(device: DeviceInfo) -> np.ndarray:
    """The profile's, else a layout whose distances follow the graph's (stress majorization)."""
    if set(device.positions) >= set(device.qubits):
        return np.array([device.positions[qubit] for qubit in device.qubits], float)
    size = len(device.qubits)
    if device.resonator:  # clockwise from the top, around it
        angles, radius = 2 * np.pi * np.arange(size) / size, max(_STAR_PITCH / 2 / np.sin(np.pi / max(size, 2)), 1.0)
        return radius * np.c_[np.sin(angles), -np.cos(angles)]
    links = np.zeros((size, size))
    for a, b in device.topology.edges(device.qubits):
        links[a, b] = 1
    distance = shortest_path(links, directed=False)
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() + 1
    centre = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centre @ distance**2 @ centre / 2)
    # A symmetric chip has equal eigenvalues, and a row of qubits has zeros: rounding must not turn or bend the map.
    vectors, values = fix_basis(values, vectors), np.where(values > DEGENERATE, values, 0)
    points = np.random.default_rng(0).normal(scale=0.01, size=(size, 2))
    points[:, : min(size, 2)] += (vectors * np.sqrt(values))[:, ::-1][:, :2]
    for _ in range(100):
        pull = distance / (cdist(points, points) + np.eye(size))
        points = (np.diag(pull.sum(axis=1)) - pull) @ points / size
    if size > 6 and device.couplers:  # a square lattice reads best upright
        ends = points[np.array(device.topology.edges(device.qubits))] @ [1, 1j]
        slant = ((ends[:, 0] - ends[:, 1]) ** 4).mean()  # near zero unless the couplers are at right angles
        angle = (np.angle(slant) + 3) % (2 * np.pi) - 3 if abs(slant) > 0.1 else 0.0  # the cut is away from π
        turned = (points @ [1, 1j]) * np.exp(-0.25j * angle)
        points = np.c_[turned.real, turned.imag]
    if size <= 6:  # a small star reads best as a cross
        # The first qubit goes to the left, unless it is the centre and so has no direction.
        x, y = points[np.argmax(np.linalg.norm(points, axis=1) > 0.1)]
        angle = np.arctan2(y, x) - np.pi
        points = points @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return points
