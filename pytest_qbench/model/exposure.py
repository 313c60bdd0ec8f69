"""How long each step of a circuit leaves a qubit open to slow dephasing."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pytest_qbench.model.qubit_steps import QubitSteps, bloch_rotation


def exposure(
    steps: QubitSteps, step: np.ndarray, spin: np.ndarray, cz: np.ndarray, moments: Sequence[slice]
) -> np.ndarray:
    """How much each row adds [row, qubit], in µs², to the effect of a detuning that is constant in a shot.

    A detuning δ turns the qubit by δ·v, where v adds up the time spent along each axis, as the pulses turn these. For
    Gaussian δ, that costs coherence as exp(−variance·|v|²/2): it grows as t² in a Ramsey sequence, and an echo
    undoes it. What will be undone is never charged.

    Args:
        steps: The different steps of qubits.
        step: Which of them [row, qubit] each row holds.
        spin: The factor [row, qubit] on X + iY by which the frame turns before it.
        cz: Whether the row [row] ends in a CZ.
        moments: The rows of each moment. A patch keeps its position among them until it ends.
    """
    turns = bloch_rotation(steps.angle * np.cos(steps.phase), steps.angle * np.sin(steps.phase), 0 * steps.angle)
    # From here on every qubit of every row is one entry of the last axis, which keeps NumPy's loops long.
    width, step, spin = step.shape[1], step.ravel(), spin.ravel()
    spans, tied = [slice(width * rows.start, width * rows.stop) for rows in moments], cz.repeat(width)
    before, after, apart = (steps.wait + steps.layer / 2)[step], (steps.layer / 2)[step], ~tied
    v, entangled, total = np.zeros((3, spans[0].stop)), np.zeros(spans[0].stop), np.empty(len(step))
    for span in spans:
        live = span.stop - span.start
        flat = (v[0, :live] + 1j * v[1, :live]) * spin[span]
        v = np.array([flat.real, flat.imag, v[2, :live] + before[span]])
        v = np.einsum("ijp,jp->ip", turns.take(step[span], axis=2), v)
        v[2] += after[span]
        squares = v * v
        across = squares[0] + squares[1]
        total[span] = across + squares[2] + entangled[:live]
        # A CZ ties X and Y to the partner, where no later wait can undo them.
        entangled[:live] += tied[span] * across
        v[:2] *= apart[span]
    for span, later in reversed(list(pairwise(spans))):
        running = slice(span.start, span.start + later.stop - later.start)
        total[running] = np.minimum(total[running], total[later])
        total[later] -= total[running]
    return total.reshape(-1, width) / 2
