"""Real machines' figures as profiles."""

from tests.support.exact import PROFILES

# VTT's published averages for Helmi in 2024 (vttresearch/quantum-computer-documentation, CC BY 4.0).
HELMI = """
format = 1
thresholds = "iqm-spark"
qubits = ["QB1", "QB2", "QB3", "QB4", "QB5"]
couplers = ["QB1-QB3", "QB2-QB3", "QB3-QB4", "QB3-QB5"]
timing = { prx_ns = 120, cz_ns = 120 }

[qubit]
"*" = { infidelity = "0.3%", readout_0 = "5%", readout_1 = "5%" }
QB1 = { t1_us = 35.5, t2_us = 45.2, infidelity = "0.6%", readout_0 = "4%", readout_1 = "4%" }
QB2 = { t1_us = 25.7, t2_us = 33.1 }
QB3 = { t1_us = 40.2, t2_us = 26.5 }
QB4 = { t1_us = 41.3, t2_us = 47.7, infidelity = "0.4%" }
QB5 = { t1_us = 36.0, t2_us = 35.0 }

[coupler]
QB1-QB3 = { infidelity = "3.6%" }
QB2-QB3 = { infidelity = "4.1%" }
QB3-QB4 = { infidelity = "5.4%" }
QB3-QB5 = { infidelity = "2.5%" }
"""


# The published figures behind iqm-spark-field-sim (Nishedi/QEC_QML), without its transmon effects.
PUBLISHED = """
format = 1
thresholds = "iqm-spark"
qubits = ["QB1", "QB2", "QB3", "QB4", "QB5"]
couplers = ["QB1-QB3", "QB2-QB3", "QB3-QB4", "QB3-QB5"]

[timing]
prx_ns = 20
cz_ns = 40

[qubit]
QB1 = { t1_us = 14.6, t2_us = 10.6, infidelity = 0.00131, readout_0 = 0.0027, readout_1 = 0.0517 }
QB2 = { t1_us = 21.7, t2_us = 8.38, infidelity = 0.00109, readout_0 = 0.0060, readout_1 = 0.0305 }
QB3 = { t1_us = 17.5, t2_us = 6.92, infidelity = 0.00087, readout_0 = 0.0039, readout_1 = 0.0203 }
QB4 = { t1_us = 21.5, t2_us = 9.50, infidelity = 0.00114, readout_0 = 0.0044, readout_1 = 0.0291 }
QB5 = { t1_us = 12.9, t2_us = 8.01, infidelity = 0.00115, readout_0 = 0.0052, readout_1 = 0.0409 }

[coupler]
QB1-QB3 = { infidelity = 0.00834 }
QB2-QB3 = { infidelity = 0.01132 }
QB3-QB4 = { infidelity = 0.00979 }
QB3-QB5 = { infidelity = 0.00847 }
"""


def field_spark(cz_ns, *, effects=False):
    text = (PROFILES / "iqm-spark-field-sim.toml").read_text(encoding="utf-8") if effects else PUBLISHED
    assert "\ncz_ns = 40\n" in text
    return text.replace("\ncz_ns = 40\n", f"\ncz_ns = {cz_ns}\n")
