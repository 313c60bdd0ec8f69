"""`qbench devices --check` names an adapter's slips."""

import re

import pytest

SLIPPING = """
import math


def changed(circuit, name, change):
    return [[(one[0], one[1], change(*one[2])) if one[0] == name else one for one in layer] for layer in circuit.layers]


def without(circuit, name):
    return [[one for one in layer if one.name != name] for layer in circuit.layers]


def rekeyed(counts, change):
    return [{{change(key): number for key, number in table.items()}} for table in counts]


class Slipping(Lab):
    qubits = Lab.qubits[:{width}]
    couplers = Lab.couplers[:{width} - 1]

    def run(self, circuits, shots):
        def played(change):
            return [self.chip.counts(change(circuit), shots) for circuit in circuits]

        right = super().run(circuits, shots)
        return {reply}
"""


def checked(project, lab, reply, width=3):
    lab(SLIPPING.format(reply=reply, width=width))
    return project.qbench("devices", "--check", "lab:Slipping")


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_sound_adapter_passes_in_a_few_hundred_shots(project, lab, width):
    outcome = checked(project, lab, "right", width)
    assert (outcome.status, "WRONG" in outcome.text) == (0, False), outcome.text
    assert int(re.search(r"No slip was found in (\d+) shots", outcome.text)[1]) < 600
    assert not (project.folder / "reports").exists()


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("rekeyed(right, lambda key: key[::-1])", "the bits are reversed"),
        ("rekeyed(right, lambda key: key.translate({48: 49, 49: 48}))", "0 and 1 are exchanged"),
        ("played(lambda one: [*one.layers[:-1], sorted(one.layers[-1])])", "the bits come in the device's order"),
        ("right[1:]", "wrong number of results"),
        ("super().run(circuits, 1024)", "wrong number of shots"),
        ("played(lambda one: changed(one, 'prx', lambda *a: [*map(math.radians, a)]))", "angles are taken for degrees"),
        (
            "played(lambda one: changed(one, 'prx', lambda *a: [*map(math.degrees, a)]))",
            "angles are turned into degrees",
        ),
        ("played(lambda one: changed(one, 'prx', lambda a, b: (a * math.tau, b)))", "angles are taken for turns"),
        ("played(lambda one: changed(one, 'prx', lambda a, b: (a / 2, b)))", "angles are halved"),
        ("played(lambda one: changed(one, 'prx', lambda a, b: (a, math.radians(b))))", "phases are taken for degrees"),
        (
            "played(lambda one: changed(one, 'prx', lambda a, b: (a, math.degrees(b))))",
            "phases are turned into degrees",
        ),
        ("played(lambda one: without(one, 'delay'))", "they are ignored"),
        ("played(lambda one: changed(one, 'delay', lambda ns: (ns * 1000,)))", "they last too long"),
        ("played(lambda one: without(one, 'cz'))", "does not act as a CZ"),
    ],
)
def test_a_slip_is_named(project, lab, reply, words, width):
    outcome = checked(project, lab, reply, width)
    (wrong,) = [line for line in outcome.text.splitlines() if "WRONG" in line]
    assert (outcome.status, words in wrong) == (1, True), outcome.text


def test_results_in_another_order_are_named(project, lab):
    reply = "sorted(right[:15], key=lambda table: -right.index(table)) + right[15:]"
    assert "the results do not come in the order" in checked(project, lab, reply).text


@pytest.mark.parametrize("device", ["iqm-spark-field-sim", "grid-20-sim"])
def test_any_device_can_be_checked(project, device):
    assert project.qbench("devices", "--check", device).status == 0
    assert project.qbench("devices", "--check").status == 4
