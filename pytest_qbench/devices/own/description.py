"""From what a lab says of its device to what a run records of it."""

from collections.abc import Callable

from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.parts import Place, find_parts
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.devices.claims import Claim, claimed_idle_ns, is_timed, pulse_ns
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.lengths import claimed_lengths
from pytest_qbench.devices.own.protocol import Description
from pytest_qbench.devices.profile import Profile, listed_chip
from pytest_qbench.errors import InputError

# From the name of an attribute, and what is wrong with it, to the error to raise.
Complaint = Callable[[list[str], str], InputError]


def described(
    said: Description, profile: Profile, name: str, address: str, error: Complaint
) -> tuple[DeviceInfo, tuple[Claim, ...], tuple[str, ...]]:
    """The device's record, its claims, and notes for the user. What its `profile` states wins over what it `said`."""
    fields, chip = profile.fields, listed_chip(said.qubits, said.couplers, error)
    uncalibrated = _parts(chip, said.uncalibrated, "uncalibrated", error)
    claims, timing, notes = _claims(said, chip, error), fields.timing, []
    stated_us = timing.stated_us("cz_ns", claimed_idle_ns(claims))
    idle_ns = round(1000 * stated_us, 6) if stated_us else timing.cz_ns
    if not (stated_us and is_timed(claims, timing)):
        notes.append(
            f"The device does not say how long its gates take, so a pulse counts as {pulse_ns(claims, timing):g} "
            f"ns, and a CZ and an idle gate {idle_ns:g} ns. State them in `durations`, or under [timing] in a profile."
        )
    measure_us, feedback_us = (
        timing.stated_us(f"{one}_ns", said.durations.get(one)) for one in ("measure", "feedback")
    )
    reset_us = said.durations["reset"] / 1000 if "reset" in said.durations else None
    able = MidCircuitSupport(chip.qubits, chip.qubits, (chip.qubits,), measure_us, reset_us, feedback_us)
    info = DeviceInfo(
        name=profile.name or said.name or name,
        emulated=said.emulated if fields.emulated is None else fields.emulated,
        calibration_id=said.calibration_id,
        address=address,
        qubits=chip.qubits,
        couplers=chip.couplers,
        uncalibrated=uncalibrated,
        run_options={"heralding": True} if said.heralded else {},
        idle=f"a delay of {idle_ns:.6g} ns",
        prx_ns=pulse_ns(claims, timing),
        cz_ns=idle_ns,
        lengths=claimed_lengths(claims, timing, idle_ns),
        timed=is_timed(claims, timing),
        can_wait=said.can_wait,
        can_idle=said.can_wait,
        mid_circuit=able.only(said.mid_circuit).only(fields.mid_circuit),
        parallel=fields.parallel(Parallel(said.shared_bus, said.czs_at_once)),
        composites={place_name(pair): said.composite for pair in chip.couplers if said.composite},
    )
    return info, claims, tuple(notes)


def _parts(chip: Topology, names: tuple[str, ...], attribute: str, error: Complaint) -> tuple[Place, ...]:
    try:
        return find_parts(chip, names)
    except InputError as cause:
        raise error([attribute], str(cause)) from None


def _claims(said: Description, chip: Topology, error: Complaint) -> tuple[Claim, ...]:
    """A place's own duration wins over that in `durations`."""
    values: dict[tuple[str, Place], float] = {}
    for gate, places in (("prx", list(zip(chip.qubits))), ("cz", list(chip.couplers))):
        if gate in said.durations:
            values |= {(f"{gate}_duration_ns", place): said.durations[gate] for place in places}
    for name, where, value in said.claimed:
        (place,) = _parts(chip, (where,), "claimed", error)
        is_time = name.endswith(("_us", "_ns"))
        if len(place) != (2 if name.startswith("cz") else 1) or not (value > 0 if is_time else 0 <= value <= 1):
            raise error(["claimed"], f"{place_name(place)} cannot have a {name} of {value:g}")
        values[name, place] = value
    return tuple(Claim(name=name, qubits=place, value=value) for (name, place), value in values.items())
