"""Circuit files with slips in them."""

import json
import re

_PULSE = {"name": "prx", "locus": ["QB1"], "args": {"angle": 1.5, "phase_t": 0.25}}
SAMPLES = {
    "qasm3": """OPENQASM 3.0;
include "stdgates.inc";
input float[64] theta;
const int n = 7 / 2;
duration d = 2 * 30ns;
qubit[n] q;
qreg r[2];
bit[3] c;
let ends = q[{0, -1}] ++ r[0:1:1];
gate g(a, b) x, y { gphase(a); rx(a / 2) x; ctrl @ pow(0.5) @ ry(-b ** 2) x, y; }
reset q;
for int i in [n - 1:-1:0] { ry(theta * i + 0.1) q[i]; }
for float f in {1, 2.5} negctrl @ inv @ g(f, sqrt(2)) ends[1], q[1], r[0];
#pragma braket verbatim
box { sx q[0]; cz q[0], q[1]; }
delay[d] q[0], r;
barrier;
c[0] = measure q[0];
if (c[0] == 1) x q[1]; else { rz(3*pi/8) q[2]; }
measure q[1] -> c[1];
bit[2] m = measure r;
""",
    "qasm2": """OPENQASM 2.0;
include "qelib1.inc";
opaque delay(t) a;
qreg q[3];
creg c[3];
gate g(t) a, b { rzz(t / 2) a, b; u3(t, -pi, 1e-3) b; }
h q;
g(2 ^ 3) q[0], q[2];
rx(pi / 4) q[1];
rz(0.5) q[0];
sx q[1];
ry(0.25) q[2];
barrier q;
measure q[0] -> c[0];
if (c == 1) x q[1];
""",
    "iqm": json.dumps(
        {
            "circuits": [
                {
                    "instructions": [
                        _PULSE,
                        {"name": "cz", "locus": ["QB1", "QB2"]},
                        {"name": "delay", "locus": ["QB2"], "args": {"duration": 1e-7}},
                        {"name": "measure", "locus": ["QB1"], "args": {"key": "m"}},
                        {"name": "cc_prx", "locus": ["QB2"], "args": {**_PULSE["args"], "feedback_qubit": "QB1"}},
                    ]
                }
            ],
            "qubit_mapping": [{"logical_name": "QB1", "physical_name": "QB3"}],
        }
    ),
}
_ODD = ("0", "-1", "1e999", "9" * 30, "0.5", "null", "[]", "{}", '""', "true", "$0", "5dt", "2im", "stretch", "while")


def damaged(text, rng):
    """With up to three tokens dropped, doubled, swapped or replaced."""
    tokens = re.findall(r'"[^"]*"|[\w.]+|\s+|.', text)
    words = [at for at, token in enumerate(tokens) if token.strip()]
    for _ in range(rng.choice((1, 1, 2, 3))):
        at = rng.choice(words)
        alike = [tokens[one] for one in words if tokens[one][:1].isalnum() == tokens[at][:1].isalnum()]
        tokens[at] = rng.choice(
            ("", f"{tokens[at]} {tokens[at]}", rng.choice(alike), rng.choice(alike), rng.choice(_ODD))
        )
    return "".join(tokens)
