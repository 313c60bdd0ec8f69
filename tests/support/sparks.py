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


def field_spark(cz_ns):
    text = (PROFILES / "iqm-spark-field-sim.toml").read_text(encoding="utf-8")
    assert "\ncz_ns = 40\n" in text
    return text.replace("\ncz_ns = 40\n", f"\ncz_ns = {cz_ns}\n")
