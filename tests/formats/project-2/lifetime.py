import numpy as np

from pytest_qbench import kit

LENGTHS = np.array([1, 300, 900])
STEP_MS = 100e-6


def design(case, options, context, rng):
    samples, shots = context.size(options, samples=12, shots=200)
    strata = []
    for index, length in enumerate(LENGTHS):
        gates = np.tile([np.nan, 0.0, 0.0], (2 * samples, length, 1, 1))
        excited = np.arange(2 * samples) % 2
        gates[:, 0, 0, 0] = np.pi * excited
        circuits = kit.CircuitBatch.from_gates(case.qubits, gates, partners=np.array([0]))
        strata.append((circuits, {"length": index, "sign": 1 - 2 * excited}))
    return kit.Plan.interleaved(strata, samples, shots, meta={"lengths": LENGTHS.tolist()})


def analyse(plan, counts, case):
    resamples = kit.resamples_of(plan, counts)
    contrast = resamples.means(counts.parities()[:, 1] * plan["sign"], plan["length"])
    decay = kit.fit_decay(resamples, plan.meta["lengths"], contrast)
    return kit.Analysis({"t1_ms": resamples.estimate(STEP_MS / (1 - decay.rate), problem=decay.problem)})


BENCHMARK = kit.Benchmark(
    name="lifetime",
    title="Lifetime",
    metrics=(kit.MetricSpec("t1_ms", "T1 in milliseconds", better="higher"),),
    cases=lambda context: [kit.Case.on([qubit]) for qubit in context.topology.qubits[:1]],
    level="health",
    design=design,
    analyse=analyse,
)
