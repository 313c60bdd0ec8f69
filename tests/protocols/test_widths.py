"""Each allowance in a protocol's interval, against a value that is worked out here by other means."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import curve_fit

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import JobPart
from pytest_qbench.protocols import mirror_rb, readout, rm_unitarity
from pytest_qbench.protocols.estimators.layer_ensemble import LayerEnsemble
from pytest_qbench.protocols.estimators.scrambling import bias_bound, memory_bound
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.rm_unitarity.signals import curves
from pytest_qbench.stats.decay import fit_decay
from pytest_qbench.stats.resample import Resamples
from tests.support.lab import REGISTER, Lab

BLOCKS = 16
STUDENT = stats.t.ppf(0.975, BLOCKS - 1)
DEPTHS = np.array([2, 4, 8, 16])
# The product follows 4,096 random Paulis, which leaves its bounds about 3% uncertain. The chain below is exact.
SAMPLING_ERROR = 0.1
CZ_SPREADS = {"II": "II", "IZ": "IZ", "ZI": "ZI", "ZZ": "ZZ", "XI": "XZ", "YI": "YZ", "IX": "ZX", "IY": "ZY"}
CZ_SPREADS |= {"XX": "YY", "XY": "YX"}
AFTER_CZ = CZ_SPREADS | {after: before for before, after in CZ_SPREADS.items()}


def star(width):
    """Qubit 0 is coupled to all others. At this density, from four qubits on, each layer has exactly one CZ."""
    return LayerEnsemble(width, tuple((0, leaf) for leaf in range(1, width)), 0.5)


def exact_weights(width, layers=200):
    """A stabilizer's mean weight by layer, over that of a scrambled one: a Markov chain on the qubits it touches."""
    supports = list(product([False, True], repeat=width))[1:]
    step = np.zeros((len(supports), len(supports)))
    for (row, support), leaf in product(enumerate(supports), range(1, width)):
        paulis = list(product(*("XYZ" if support[qubit] else "I" for qubit in (0, leaf))))
        for pair in paulis:
            after = list(support)
            after[0], after[leaf] = (letter != "I" for letter in AFTER_CZ["".join(pair)])
            step[row, supports.index(tuple(after))] += 1 / (len(paulis) * (width - 1))
    means = [np.mean(np.linalg.matrix_power(step, layer) @ np.sum(supports, axis=1)) for layer in range(layers)]
    return np.array(means) / means[-1]


def fitted(curve):
    """(amplitude, rate), by SciPy."""
    return curve_fit(lambda m, a, p: a * p**m, DEPTHS, curve, p0=(1, 0.95), xtol=1e-14, ftol=1e-14)[0]


def exact_bias(width, amplitude, rate):
    """How far a fit is off if gate errors, or else readout errors, bite in proportion to the weight."""
    weights = exact_weights(width)
    gates = [rate ** weights[:depth].sum() for depth in DEPTHS]
    reading = [rate**depth * min(amplitude, 1) ** weights[depth] for depth in DEPTHS]
    return max(abs(fitted(curve)[1] - rate) for curve in (gates, reading))


def exact_memory(width, loss):
    """A loss on one qubit, 4/3 as large three times in four, that is remembered for the scrambling time both ways."""
    deficit = 1 - exact_weights(width)
    return 2 * deficit.sum() / deficit[0] * stats.bernoulli(3 / 4).var() * (4 / 3 * loss) ** 2


@pytest.mark.parametrize(("amplitude", "rate"), [(1.0, 0.95), (0.6, 0.995)], ids=["gate errors", "readout errors"])
@pytest.mark.parametrize("width", [4, 5])
def test_the_bias_bound_is_that_of_the_exact_chain(width, amplitude, rate):
    decay = fit_decay(Resamples(np.arange(4)), DEPTHS, np.tile(amplitude * rate**DEPTHS, (5, 1)))
    assert bias_bound(star(width), decay) == pytest.approx(exact_bias(width, amplitude, rate), rel=SAMPLING_ERROR)


@pytest.mark.parametrize("width", [4, 5])
def test_the_memory_bound_is_that_of_the_exact_chain(width):
    assert memory_bound(star(width), 0.05) == pytest.approx(exact_memory(width, 0.05), rel=SAMPLING_ERROR)


def measured(benchmark, place):
    """(plan, counts, estimates) on the emulated Spark, which is a star of five."""
    lab, case = Lab(), Case.on(place.split("-"))
    options = benchmark.options(samples=BLOCKS, shots=200, depths=DEPTHS.tolist())
    plan = benchmark.design(case, options, lab.measurer.planner.context, np.random.default_rng(0))
    counts = lab.emulator.run(JobPart(plan.circuits, 0, len(plan.circuits), (0, 0, 0)), plan.shots)
    return plan, counts, benchmark.analyse(plan, counts, case).estimates


def fits_of(plan, counts):
    """[fidelity or purity, all data and then without each block, amplitude or rate]."""
    both = curves(plan, counts, Resamples(plan["block"]), "control_variate", 1)
    return np.array([[fitted(curve) for curve in rows] for rows in both])


def pseudovalues(statistic):
    """Tukey's: the jackknife treats them as independent draws."""
    return BLOCKS * statistic[0] - (BLOCKS - 1) * statistic[1:]


def beyond_student(estimate):
    """How far the interval reaches past a plain t interval: (below, above)."""
    half = STUDENT * estimate.stderr
    return estimate.value - half - estimate.low, estimate.high - estimate.value - half


def skew_allowance(estimate, fits, width):
    """Johnson's term for the Pauli excess. It is negative if the long tail is the lower one."""
    f, u = fits[..., 1]
    excess = u - f**2 - (1 - 2 / 4**width) * (1 - f) ** 2
    return estimate.stderr * stats.skew(pseudovalues(excess)) * (2 * STUDENT**2 + 1) / (6 * np.sqrt(BLOCKS))


@pytest.fixture(scope="module")
def register():
    plan, counts, estimates = measured(rm_unitarity.BENCHMARK, REGISTER)
    return fits_of(plan, counts), estimates


@pytest.mark.parametrize(
    ("name", "curve", "scale"), [("polarization", 0, 1), ("layer_fidelity", 0, 31 / 32), ("unitarity", 1, 1)]
)
def test_rm_unitarity_widens_its_rates_by_the_bias_bound(register, name, curve, scale):
    fits, estimates = register
    assert estimates[name].stderr == pytest.approx(scale * stats.sem(pseudovalues(fits[curve, :, 1])), rel=1e-3)
    bias = scale * exact_bias(5, *fits[curve, 0])
    assert beyond_student(estimates[name]) == pytest.approx((bias, bias), rel=SAMPLING_ERROR)


def test_rm_unitarity_lowers_the_pauli_excess_by_the_memory_bound(register):
    fits, estimates = register
    below, _ = beyond_student(estimates["pauli_excess"])
    for_skew = max(0, -skew_allowance(estimates["pauli_excess"], fits, 5))
    assert below - for_skew == pytest.approx(exact_memory(5, 1 - np.sqrt(fits[1, 0, 1])), rel=SAMPLING_ERROR)


def test_rm_unitarity_lengthens_the_pauli_excess_towards_its_long_tail():
    """A single qubit is scrambled at once, so skew is its only allowance."""
    plan, counts, estimates = measured(rm_unitarity.BENCHMARK, "QB1")
    extra = skew_allowance(estimates["pauli_excess"], fits_of(plan, counts), 1)
    expected = max(0, -extra), max(0, extra)
    assert beyond_student(estimates["pauli_excess"]) == pytest.approx(expected, abs=abs(extra) / 100)


def test_mirror_rb_lowers_its_fidelity_by_one_qubits_share_of_the_memory_bound():
    fidelity = measured(mirror_rb.BENCHMARK, REGISTER)[2]["layer_fidelity"]
    memory = exact_memory(5, (1 - fidelity.value) * 32 / 31)
    assert beyond_student(fidelity) == pytest.approx((memory / 5, 0), rel=SAMPLING_ERROR)


def readout_of(misreads):
    """The estimates if both circuits of block i have misreads[i] wrong in 1,000 shots."""
    case, benchmark = Case.on(["QB1"]), readout.BENCHMARK
    context = Context(Lab().measurer.planner.context.topology)
    plan = benchmark.design(case, benchmark.options(samples=len(misreads)), context, np.random.default_rng(0))
    tables = [
        {str(bit): 1000 - misreads[block], str(1 - bit): misreads[block]}
        for block, (bit,) in zip(plan["block"], plan["prepared"], strict=True)
    ]
    return benchmark.analyse(plan, Counts.from_strings(case.qubits, tables), case).estimates


@pytest.mark.parametrize(("name", "circuits"), [("error_0", 6), ("error_1", 6), ("assignment_error", 12)])
def test_steady_readout_gets_wilsons_interval(name, circuits):
    estimate = readout_of([30] * 6)[name]
    wilson = stats.binomtest(30 * circuits, 1000 * circuits).proportion_ci(method="wilson")
    assert (estimate.low, estimate.high) == pytest.approx(wilson)


def test_readout_that_wanders_between_blocks_gets_the_wider_interval_of_their_scatter():
    misreads = [10, 60, 25, 80, 15, 50]
    student = stats.ttest_1samp(np.array(misreads) / 1000, 0).confidence_interval()
    found = [(estimate.low, estimate.high) for estimate in readout_of(misreads).values()]
    assert found == [pytest.approx(student)] * 3
