"""Place a circuit on a device, with Qiskit's passes and a fixed seed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import SabreLayout, SabreSwap, VF2Layout

from pytest_qbench.circuits.importing.unroll import Instruction, unroll
from pytest_qbench.circuits.mid_circuit import OPERATIONS
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.errors import InputError
from pytest_qbench.placement.scheduling import Layers
from pytest_qbench.placement.timeline import USUAL_PACE, LayerLengths

# Not the run's seed: a circuit must be routed alike every day, or its fidelities could not be compared.
# Without fixed trial counts, Sabre's result would depend on the number of processors.
_SEED, _TRIALS = 1, 16


@dataclass(frozen=True)
class Placement:
    """A circuit on a device: its `layers`, the qubit where each wire starts, and the SWAPs that routing added.

    It may have a `predicted` process fidelity, and a `note` for the user.
    """

    layers: Layers
    layout: dict[int, str]
    swaps: int
    predicted: float | None = None
    note: str = ""


def wires_of(steps: list[Instruction]) -> list[int]:
    """Those that have a gate."""
    return sorted({wire for step in steps if step.is_gate for wire in step.qubits})


def place(
    steps: list[Instruction],
    declared: int,
    topology: Topology,
    layout: Sequence[str] = (),
    pace: LayerLengths = USUAL_PACE,
) -> Placement:
    """Choose qubits for a circuit and route it. A circuit that fits somewhere as it is gets no SWAP.

    Args:
        steps: The circuit, as `unroll` gives it.
        declared: The number of wires that it declares. Those without a gate need no qubit.
        topology: The qubits and couplers that it may use.
        layout: The qubit for each wire, or for each wire that has a gate. If it is empty, qubits are searched for.
        pace: The device's, by which delays are laid beside gates.
    """
    wires = wires_of(steps)
    pairs = {step.qubits for step in steps if step.name == "cz"}
    if len(wires) > len(topology.qubits):
        raise InputError(f"it needs {len(wires)} qubits, and the device has {len(topology.qubits)} under test")
    start = _fixed(wires, declared, topology.find(layout)) if layout else dict(enumerate(topology.qubits))
    if wires[-1] in start and all(topology.coupled(start[a], start[b]) for a, b in pairs):
        return _placed(steps, wires, start, topology, pace, route=False)
    region = max(
        topology.components(), key=lambda qubits: (start.get(wires[0]) in qubits and bool(layout), len(qubits))
    )
    if layout and not {start[wire] for wire in wires} <= set(region):
        raise InputError(f"no couplers connect all of {place_name([start[wire] for wire in wires])}")
    if len(wires) > len(region):
        raise InputError(f"it needs {len(wires)} connected qubits, and the device has {len(region)} under test")
    topology = topology.restricted(region)
    if not layout:
        start = _search_layout(steps, wires, topology)
    return _placed(steps, wires, start, topology, pace, route=True)


def routings(
    steps: list[Instruction], topology: Topology, count: int, pace: LayerLengths = USUAL_PACE
) -> Iterator[Placement]:
    """Up to `count` ways to route a circuit that `place` can place, each from another random start."""
    wires = wires_of(steps)
    regions = [topology.restricted(qubits) for qubits in topology.components() if len(qubits) >= len(wires)]
    for seed in range(count):
        region = regions[seed % len(regions)]
        yield _placed(steps, wires, _search_layout(steps, wires, region, seed), region, pace, route=True, seed=seed)


def _fixed(wires: list[int], declared: int, qubits: tuple[str, ...]) -> dict[int, str]:
    if len(qubits) == len(wires) < declared:
        return dict(zip(wires, qubits, strict=True))
    if len(qubits) <= wires[-1]:
        raise InputError(f"the layout names {len(qubits)} qubits, and the circuit needs {len(wires)}")
    return dict(enumerate(qubits))


def _coupling(topology: Topology) -> CouplingMap:
    coupling = CouplingMap(topology.edges(topology.qubits))
    coupling.make_symmetric()
    return coupling


def _search_layout(
    steps: list[Instruction], wires: list[int], topology: Topology, seed: int | None = None
) -> dict[int, str]:
    """With a `seed`, the search is short, so that different seeds find different layouts."""
    skeleton = QuantumCircuit(len(wires))
    for step in steps:
        if step.name == "cz":
            skeleton.cz(*map(wires.index, step.qubits))
    coupling = _coupling(topology)
    exact = VF2Layout(coupling, seed=-1, call_limit=1_000_000, max_trials=1)
    # Passes, not transpile(): that would import every installed transpiler plugin, which takes seconds.
    searches = [exact, SabreLayout(coupling, seed=_SEED, swap_trials=_TRIALS, layout_trials=_TRIALS)]
    for search in searches if seed is None else [SabreLayout(coupling, seed=seed, swap_trials=2, layout_trials=2)]:
        manager = PassManager([search])
        manager.run(skeleton)
        if found := manager.property_set["layout"]:
            break
    return {wire: topology.qubits[found[qubit]] for wire, qubit in zip(wires, skeleton.qubits, strict=True)}


def _placed(
    steps: list[Instruction],
    wires: list[int],
    start: dict[int, str],
    topology: Topology,
    pace: LayerLengths,
    *,
    route: bool,
    seed: int = _SEED,
) -> Placement:
    index = {wire: topology.qubits.index(start[wire]) for wire in wires}
    steps = [step._replace(qubits=tuple(index[wire] for wire in step.qubits if wire in index)) for step in steps]
    swaps = 0
    if route:
        circuit = QuantumCircuit(len(topology.qubits))
        for step in filter(lambda step: step.qubits, steps):
            if step.name == "delay":
                circuit.delay(step.us, step.qubits, unit="us")
            elif step.name in OPERATIONS:  # it keeps its qubits' order of events, and needs no coupler
                circuit.append(Barrier(len(step.qubits), label=step.name), step.qubits)
            elif step.matrix is None:
                getattr(circuit, step.name)(*step.qubits)
            else:
                circuit.append(UnitaryGate(step.matrix, check_input=False), step.qubits)
        routed = PassManager([SabreSwap(_coupling(topology), "decay", seed=seed, trials=_TRIALS)]).run(circuit)
        labels = (one.label or "barrier" for one in routed.data if one.name == "barrier")
        steps = [step._replace(name=next(labels)) if step.name == "barrier" else step for step in unroll(routed)]
        swaps = routed.count_ops().get("swap", 0)
    return Placement(Layers.schedule(steps, topology.qubits, pace), {wire: start[wire] for wire in wires}, swaps)
