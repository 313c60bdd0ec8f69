"""Derived files and the audit, on a toy benchmark whose limits can be read off."""

import re
import tomllib
from dataclasses import replace
from itertools import pairwise

import pytest

from pytest_qbench.acceptance.audit import audit
from pytest_qbench.acceptance.derive import derive
from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.case import WIDE, Case, Context
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.registry import Registry


def chain(width):
    qubits = [f"QB{number}" for number in range(1, width + 1)]
    return Context(Topology.of(qubits, pairwise(qubits)), Budget(cz_infidelity=0.01))


def cases(context):
    pairs = [Case.on(pair, "cz") for pair in context.topology.couplers]
    return [*pairs, Case.on(context.topology.qubits[:1])] if context.level == "full" else pairs


def design(case, options, context, rng):
    context.require_connected(case.qubits)
    return Plan(None, context.size(options, samples=8, shots=2)[1], {})


def limits(plan, case, budget):
    """Each qubit may have the CZ's error. The fidelity's limit is lower beside other cases."""
    error = budget.cz_infidelity * len(case.qubits)
    return {
        "error": Bound("½ each", max=error, target="toy", ideal=(0.123456, -1e-9)),
        "fidelity": Bound("the rest", min=1 - error * (2 if plan.simultaneous else 1)),
    }


METRICS = MetricSpec("error", "", "lower"), MetricSpec("fidelity", "", "higher"), MetricSpec("extra", "", "lower")
TOY = Benchmark(name="toy", title="Toy", metrics=METRICS, cases=cases, design=design, analyse=None, limits=limits)
FROM_BUDGET = {"error": {"from_budget": True}, "fidelity": {"from_budget": True}}
REGISTRY = Registry({"toy": f"{__name__}:TOY"})


def derived(context, benchmark=TOY, device="chip"):
    return tomllib.loads(derive([benchmark], context, device))


def audited(text, benchmarks=REGISTRY):
    thresholds = Thresholds(toml.parse(f"format = 1\n{text}", "t.toml"), REGISTRY)
    audit(thresholds, benchmarks, chain(4))


def test_a_derived_file_holds_the_budget_and_its_limits_for_every_case_of_a_full_run():
    file = derived(chain(3))
    assert file["format"] == 1
    assert file["budget"] == file["derived_from"] == chain(3).budget.model_dump(exclude_none=True)
    assert list(file["toy"]) == ["*", "cz-*-*", "QB1"]
    assert file["toy"]["*"] == FROM_BUDGET
    assert file["toy"]["cz-*-*"] == {
        "error": {"max": 0.02, "tolerance": 0.001, "source": "budget: ½ each", "target": "toy", "ideal": [0.1235, 0]},
        "fidelity": {"min": 0.98, "tolerance": 0.001, "source": "budget: the rest"},
    }
    assert file["toy"]["QB1"]["error"]["max"] == 0.01


def test_a_file_for_any_device_or_for_a_users_circuits_holds_no_numbers():
    generic = derived(chain(3), device=None)
    assert "derived_from" not in generic
    assert generic["toy"] == derived(chain(3), replace(TOY, open_ended=True))["toy"] == {"*": FROM_BUDGET}


def test_cases_share_a_table_only_if_they_have_equal_limits_and_it_would_catch_no_others():
    def tables(*places, limits=limits):
        benchmark = replace(TOY, cases=lambda context: [Case.on(place.split("-")) for place in places], limits=limits)
        return derived(chain(5), benchmark)["toy"]

    def uneven(plan, case, budget):
        return {"error": Bound("", max=0.1 if "QB1" in case.qubits else 0.2)}

    assert list(tables("QB1-QB2", "QB2-QB3", limits=uneven)) == ["*", "QB1-QB2", "QB2-QB3"]
    assert list(tables("QB1", "QB2", "QB1-QB2")) == ["*", "QB1", "QB2", "QB1-QB2"]
    assert list(tables("QB1-QB2-QB3", "QB2-QB3-QB4")) == ["*", "*-*-*"]
    assert list(tables("QB1-QB2-QB3-QB4", "QB2-QB3-QB4-QB5")) == ["*", "QB1-QB2-QB3-QB4", "QB2-QB3-QB4-QB5"]
    assert tables("QB1", "QB2")["*"]["error"]["max"] == 0.01


def test_a_wide_chip_gets_no_number_that_depends_on_what_runs_beside_it():
    assert list(derived(chain(WIDE))["toy"]["cz-*-*"]) == ["error", "fidelity"]
    assert list(derived(chain(WIDE + 1))["toy"]["cz-*-*"]) == ["error"]


def test_the_audit_accepts_what_the_suite_or_a_users_test_could_measure():
    patterns = ["cz-QB2-QB1", "QB3", "QB3-QB1-QB2", "QB4-*", "QB?-QB?", "CZ-QB2-*-*", "*-*-*-*-*"]
    audited("".join(f'[toy."{pattern}"]\nerror = {{ from_budget = true }}\n' for pattern in patterns))
    audited('[toy.QB1]\nerror = { max = 0.1, target = "toy", source = "budget: new" }\nextra = 0.1')
    audited('[toy.QB1]\nerror = { max = 0.1, target = "a test of our own" }')
    audited('[toy.QB2]\nerror = { max = 0.1, target = "not in the suite", source = "budget: old" }')
    audited("[mcfe.anything]\nprocess_fidelity = 0.5")


def test_the_audit_tries_other_orders_of_the_qubits_before_it_refuses():
    def descending(qubits, options, context):
        if list(qubits) != sorted(qubits, reverse=True):
            raise InputError("not in order")
        return Case.on(qubits)

    with pytest.raises(InputError, match="the budget gives no limit"):
        audited("[toy.QB1-QB2-QB3]\nextra = { from_budget = true }", [replace(TOY, resolve=descending)])


REFUSALS = {
    "[toy.QB7]\nerror = 0.1": "t.toml:2: toy.QB7: unknown qubit 'QB7'",
    '[toy."X*-QB1"]\nerror = 0.1': "'X*' matches no qubit",
    "[toy.QB1-QB3]\nerror = 0.1": "QB1-QB3 are not connected",
    "[toy.cz-QB1-QB3]\nerror = 0.1": "QB1-QB3 are not connected",
    '[toy."QB1-*-*-*-*"]\nerror = 0.1': "matches no case; did you mean 'QB1-QB2-QB3-QB4'?",
    "[toy.QB1]\nerror = 0.1\nextra = { from_budget = true }": "t.toml:4: toy.QB1.extra: the budget gives no limit",
    '[toy.QB1]\nerror = { max = 0.1, target = "other", source = "budget: old" }': "t.toml:3: toy.QB1.error: stale",
}


def test_the_audit_refuses_a_limit_that_would_never_be_applied():
    for text, message in REFUSALS.items():
        with pytest.raises(InputError, match=re.escape(message)):
            audited(text)


def test_the_audit_refuses_a_limit_on_a_kind_of_case_that_lacks_the_metric():
    only_czs = [replace(TOY, metrics=(replace(METRICS[0], kinds=("cz",)),))]
    audited('[toy."*"]\nerror = 0.1', only_czs)
    with pytest.raises(InputError, match="only cz cases have error"):
        audited("[toy.QB1]\nerror = 0.1", only_czs)
