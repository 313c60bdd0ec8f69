import numpy as np

from pytest_qbench import kit

LENGTHS = np.array([1, 100, 400])


def design(case, options, context, rng):
    samples, shots = context.size(options, samples=12, shots=200)
    strata = []
    for index, length in enumerate(LENGTHS):
        # gates[circuit, step, qubit] is (angle, phase, z). An angle of NaN plays no pulse.
        gates = np.tile([np.nan, 0.0, 0.0], (2 * samples, length, 1, 1))
        excited = np.arange(2 * samples) % 2
        gates[:, 0, 0, 0] = np.pi * excited
        # A qubit that is its own partner gets an idle gate.
        circuits = kit.CircuitBatch.from_gates(case.qubits, gates, partners=np.array([0]))
        strata.append((circuits, {"length": index, "sign": 1 - 2 * excited}))
    return kit.Plan.interleaved(strata, samples, shots, meta={"lengths": LENGTHS.tolist()})


def analyse(plan, counts, case):
    resamples = kit.resamples_of(plan, counts)
    contrast = resamples.means(counts.parities()[:, 1] * plan["sign"], plan["length"])
    decay = kit.fit_decay(resamples, plan.meta["lengths"], contrast)
    return kit.Analysis(
        {"loss": resamples.estimate(1 - decay.rate, problem=decay.problem)},
        hints={"loss": f"Look at the T1 of {case.name}."},
        figures=[kit.decay_plot("Relaxation", "idle gates", "contrast", {"measured": decay})],
    )


BENCHMARK = kit.Benchmark(
    name="relaxation",
    title="Relaxation",
    metrics=(kit.MetricSpec("loss", "contrast lost per step", better="lower"),),
    cases=lambda context: [kit.Case.on([qubit]) for qubit in context.topology.qubits],
    design=design,
    analyse=analyse,
)
