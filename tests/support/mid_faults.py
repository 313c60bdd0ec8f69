"""Faults of measurements, resets and feedback at sizes that matter, and limits that healthy chips keep."""

from tests.support.control_faults import Planted

LINES = {
    "mid_readout_error": 0.08,
    "disturbance": 0.06,
    "reset_error": 0.08,
    "feedback_error": 0.02,
    "spectator_error": 0.01,
}
LIMITS = "format = 1\n[budget]\nidle_infidelity = 0.008\n" + "".join(f"{key} = {most}\n" for key, most in LINES.items())
LIMITS += '[readout."*"]\nassignment_error = { from_budget = true }\n'
PLANTED = [
    Planted("measurement", "measure-flip:{qubit}:{size}", (0.07, 0.15)),
    Planted("measurement", "measure-decay:{qubit}:{size}", (0.13, 0.3)),
    Planted("measurement", "measure-leakage:{qubit}:{size}", (0.13, 0.25)),
    Planted("measurement", "measure-misread:{qubit}:{size}", (0.08, 0.2)),
    Planted("measurement_crosstalk", "measure-dephasing:{pair}:{size}", (0.025, 0.15)),
    Planted("measurement_crosstalk", "measure-phase:{pair}:{size}", (0.4, 1.5)),
    Planted("reset", "reset-incomplete:{qubit}:{size}", (0.17, 0.5)),
    Planted("feedback", "feedback-late:{qubit}:{size}", (0.06, 1.0)),
    Planted("feedback", "feedback-inverted:{qubit}"),
    Planted("feedback", "feedback-source:{qubit}-QB5"),
]
