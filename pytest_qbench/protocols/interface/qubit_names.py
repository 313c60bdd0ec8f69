"""Runs that know a chip's qubits as Q0, Q1 … beside runs that know them by the provider's names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.inputs.names import respelt
from pytest_qbench.protocols.interface.case import Case


def renaming(stored: Topology, named: Topology) -> dict[str, str] | None:
    """What a stored run's qubit names stand for on the chip `named`; None if that cannot be told.

    A run without aliases numbered the qubits that worked on its day. If one was missing, every number after it
    stood for another qubit, and the run does not say which one was missing.
    """
    if stored.aliases or not named.aliases:
        return dict(stored.aliases)
    names = dict(named.aliases)
    if names.keys().isdisjoint(stored.qubits):  # it has the provider's names, as from the adapter for IQM servers
        return names
    whole = names.keys() == set(stored.qubits) and all(named.coupled(names[a], names[b]) for a, b in stored.couplers)
    return names if whole else None


def renamed(case: str, qubits: tuple[str, ...], names: Mapping[str, str]) -> tuple[str, tuple[str, ...]]:
    """A case's name and its qubits, with each qubit renamed as `names` (old to new) says."""
    return respelt(case, names), tuple(names.get(qubit, qubit) for qubit in qubits)


def renamed_case(case: Case, names: Mapping[str, str]) -> Case:
    """The case with its qubits renamed. A name that is not made of them is the user's own, and stays."""
    if not names:
        return case
    name, qubits = renamed(case.name, case.qubits, names)
    return replace(case, name=name if place_name(case.qubits) in case.name else case.name, qubits=qubits)


def renamed_data(value: Any, names: Mapping[str, str]) -> Any:
    """Plain data, with other names for its qubits."""
    if isinstance(value, dict):
        return {names.get(key, key): renamed_data(item, names) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [renamed_data(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def says_numbers(text: str, aliases: Mapping[str, str]) -> bool:
    """Whether a test's source, or what it asks to measure, holds a numbered name such as Q0."""
    return not aliases.keys().isdisjoint(re.findall(r"\bQ\d+\b", text))
