"""What a run records of a device whose qubits are coupled through a resonator."""

from collections.abc import Iterable, Iterator, Sequence

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.resonator import IN_A_PAIR, Resonator
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.devices.claims import Claim, claimed_slowest, claimed_values
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.lengths import Lengths

SEVERAL_RESONATORS = "a chip with more than one resonator is not supported"


def star_claims(claims: Iterable[Claim], resonator: Resonator) -> tuple[Claim, ...]:
    """The vendor's figures of a qubit with the resonator as that qubit's own, and each pair's as their sum."""
    own = []
    for claim in claims:
        if resonator.name not in claim.qubits:
            own.append(claim)
        elif rest := tuple(qubit for qubit in claim.qubits if qubit != resonator.name):
            name = f"resonator_{claim.name}" if claim.name.startswith("cz") else claim.name
            own.append(claim.model_copy(update={"name": name, "qubits": rest}))
    return (*own, *_of_pairs(own, resonator))


def _of_pairs(claims: Sequence[Claim], resonator: Resonator) -> Iterator[Claim]:
    order = Topology.of(resonator.qubits, [])
    for figure, factor in (("infidelity", IN_A_PAIR), ("duration_ns", 2)):
        moves, czs = (claimed_values(claims, f"{gate}_{figure}") for gate in ("move", "resonator_cz"))
        for mover, target in resonator.pairs(resonator.qubits):
            if (mover,) in moves and (target,) in czs:
                value = float(f"{factor * moves[mover,] + czs[target,]:.9g}")
                yield Claim(name=f"cz_{figure}", qubits=order.ordered((mover, target)), value=value)


def as_star(info: DeviceInfo, resonator: Resonator, claims: Sequence[Claim]) -> DeviceInfo:
    """`info` with the pairs to test as its couplers, and with every pair's duration. `claims` are `star_claims`."""

    def nanoseconds(gate: str, qubit: str) -> float:
        name = f"{gate}_duration_ns"
        return claimed_values(claims, name).get((qubit,)) or claimed_slowest(claims, name) or info.cz_ns

    visits = {qubit: 2 * nanoseconds("move", qubit) for qubit in resonator.movers}
    czs = {qubit: nanoseconds("resonator_cz", qubit) for qubit in resonator.targets}
    couplers = {place_name(pair): visits[pair[0]] + czs[pair[1]] for pair in resonator.pairs(resonator.qubits)}
    out = tuple(place for place in info.uncalibrated if len(place) == 1)
    usable = [qubit for qubit in resonator.qubits if (qubit,) not in out]
    # A qubit that has lost both of its gates must not pass for one that never had any.
    joined = {qubit for pair in resonator.pairs(usable) for qubit in pair}
    lost = [(usable[at - 1], qubit) for at, qubit in enumerate(usable) if qubit not in joined and len(usable) > 1]
    changes = {
        "resonator": resonator,
        "couplers": Topology.of(info.qubits, [*resonator.tested_pairs(usable), *lost]).couplers,
        "uncalibrated": (*out, *Topology.of(info.qubits, lost).couplers),
        "parallel": Parallel(shared_bus=True, czs_at_once=1),
        "lengths": (info.lengths or Lengths()).model_copy(update={"couplers": couplers, "visits": visits}),
    }
    return DeviceInfo.model_validate(dict(info) | changes)


def under_test(info: DeviceInfo, qubits: Sequence[str], excluded: Sequence[Place] = ()) -> DeviceInfo:
    """`info` for a run on only these qubits. On a Star, further pairs stand in for those that are left out."""
    if info.resonator is None:
        return info
    usable = [qubit for qubit in qubits if qubit in info.resonator.qubits and (qubit,) not in info.uncalibrated]
    couplers = Topology.of(info.qubits, [*info.couplers, *info.resonator.tested_pairs(usable, excluded)]).couplers
    return DeviceInfo.model_validate(dict(info) | {"couplers": couplers})
