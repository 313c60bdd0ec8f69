"""Files as people really save and type them."""

import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_qbench.acceptance.thresholds import Thresholds, read_budget
from pytest_qbench.config.settings import load_settings
from pytest_qbench.devices.catalog import find_profile
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.inputs.names import matches
from pytest_qbench.protocols.interface.registry import Registry

REGISTRY = Registry()
savings = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([" ", "   ", "\t", "\u00a0"]),
).filter(lambda saving: saving[::2] != ("cp1252", "\u00a0"))  # outside comments a code page is refused, as below
cases = st.sampled_from([str.lower, str.upper, str.title])


def save(folder, name, text, saving):
    encoding, line_end, space = saving
    text = f"# für QB1, 40 µs\n{text}".replace(" = ", f"{space}={space}").replace("\n", f"{space}{line_end}")
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


@given(
    savings,
    cases,
    st.sampled_from(["QB1-QB3", "QB3-QB1", "QB1 - QB3"]),
    st.sampled_from(["0.99", '"99%"', '"0.99"', '" 99 %"']),
)
def test_a_threshold_file_reads_the_same_however_it_is_saved(tmp_path, saving, case, pair, number):
    text = case(f'format = 1\n[rm_unitarity."{pair}"]\nlayer_fidelity = {{ min = {number} }}\n')
    thresholds = Thresholds(toml.load(save(tmp_path, "limits.toml", text, saving)), REGISTRY)
    limit = thresholds.ruling(REGISTRY["rm_unitarity"], "QB1-QB3", "layer_fidelity", None).limit
    assert (limit.min, limit.max) == (0.99, None)
    assert limit.location.endswith("limits.toml:4")


@given(savings, cases, st.sampled_from(["0.015", '"1.5%"', "1.5e-2"]))
def test_a_budget_reads_the_same_however_it_is_saved(tmp_path, saving, case, number):
    path = save(tmp_path, "budget.toml", case(f"format = 1\n[budget]\ncz_infidelity = {number}\n"), saving)
    assert read_budget(toml.load(path)).cz_infidelity == 0.015


@given(savings, cases, st.sampled_from(["QB1-QB2", "QB2-QB1"]))
def test_a_profile_reads_the_same_however_it_is_saved(tmp_path, saving, case, pair):
    rest = f'couplers = ["{pair}"]\n[qubit.QB1]\nreadout_0 = "2%"\n[coupler.{pair}]\ndepolarizing = 0.25\n'
    path = save(tmp_path, "chip.toml", f'format = 1\nqubits = ["QB1", "QB2"]\n{case(rest)}', saving)
    noise = Emulator(find_profile(str(path))).stages[0]
    assert noise.misread["QB1"] == (0.02, 0)
    assert noise.channel("cz", ("QB1", "QB2"))[5, 5] == 0.75


@given(savings, cases, st.sampled_from(['"QB1, QB3"', '["QB1", "QB3"]']), st.sampled_from(["max_shots", "max-shots"]))
def test_settings_read_the_same_however_they_are_saved(tmp_path, saving, case, qubits, key):
    save(
        tmp_path,
        "pyproject.toml",
        case(f'[tool.{"pytest-" * ("-" in key)}qbench]\nlevel = "full"\n{key} = 1_000\n') + f"qubits = {qubits}",
        saving,
    )
    settings = load_settings(tmp_path, {})
    assert (settings.level, settings.max_shots, settings.qubits) == ("full", 1000, ("QB1", "QB3"))


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("0,99", "decimals with a point"),
        ("{ min = 0,99 }", "decimals with a point"),
        ('"0,99"', "decimals with a point"),
        ("99", 'for 99 percent write 0.99 or "99%"'),
        ("99%", 'in quotes, as in "99%"'),
        (".99", "zero before the point"),
        ("“0.99”", "straight quotes"),
        ("nan", "finite"),
        ("true", "expected a number"),
    ],
)
def test_an_ambiguous_number_is_refused_with_its_line(value, cause):
    with pytest.raises(InputError) as error:
        Thresholds(toml.parse(f'format = 1\n[rm_unitarity."*"]\nlayer_fidelity = {value}\n', "limits.toml"), REGISTRY)
    assert str(error.value).startswith("limits.toml:3: ")
    assert cause in str(error.value)


@given(
    st.lists(
        st.sampled_from(
            [
                "format = 1\n",
                "[readout",
                '."*"]',
                "\n",
                "=",
                "{",
                "}",
                "[",
                "]",
                '"',
                "'",
                "0.5",
                "max",
                ",",
                "#",
                " ",
                ".",
                "assignment_error",
                "[budget]\n",
                '"""',
            ]
        )
    )
)
def test_no_text_gives_anything_but_a_result_or_a_message(pieces):
    try:
        outcome = Thresholds(toml.parse("".join(pieces), "limits.toml"), REGISTRY).document.name
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith("limits.toml")


def test_lines_are_counted_through_multi_line_values():
    document = toml.parse('a = """\n[not]\n"""\nb = [\n 1, # ]\n]\n[t."x.y"]\nk.l = { m = 1 }\n', "f")
    assert [document.location(keys) for keys in (["b"], ["t", "x.y"], ["t", "x.y", "k", "l", "m"])] == [
        "f:4",
        "f:7",
        "f:8",
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"#" * (5 * 2**20), "larger than the limit of 4 MiB"),
        (b"a = " + b"[" * 100_000, ":1: nested deeper than the limit"),
        (b"a" + b".a" * 100_000 + b" = 1", ":1: nested deeper than the limit"),
        (b'\nname = "Z\xfcrich"', ":2: a character here is not UTF-8"),
        (b"PK\x03\x04\x00\x00\x08\x01\x00\x07\x09", "not a text file"),
        (codecs.BOM_UTF8, "`format = 1` is missing"),
        (b"format = 2", ":1: format: 2 is newer than this release reads"),
    ],
    ids=["size", "brackets", "dots", "code page", "binary", "empty", "newer"],
)
def test_what_cannot_be_read_is_refused(tmp_path, data, cause):
    (tmp_path / "file.toml").write_bytes(data)
    with pytest.raises(InputError, match=r"file\.toml") as error:
        toml.load(tmp_path / "file.toml").body(1)
    assert cause in str(error.value)


def test_patterns_match_part_by_part():
    assert matches("qb3-*", "QB1-QB3")
    assert matches("*", "QB1-QB2-QB3")
    assert matches("cz-QB?-*", "cz-QB1-QB10")
    assert not matches("*-*", "QB1-QB2-QB3")
    assert not matches("QB1", "QB10")
    assert not matches("QB3-*", "QB1-QB2")


def test_a_keys_line_is_its_first_whichever_key_is_asked_for_first():
    text = "top.dotted = 1\n[a.b.c]\nx = 1\n[a]\nb.y = { z = 2 }\n[[list]]\nk = 1\n[[list]]\nk = 2\nm = 3\n"
    lines = {"top": 1, "top dotted": 1, "a b": 2, "a b c x": 3, "a b y z": 5, "a b none": 2, "list k": 7, "list m": 10}
    for order in (list(lines), list(lines)[::-1]):
        document = toml.parse(text, "t.toml")
        assert {keys: int(document.location(keys.split())[7:]) for keys in order} == lines
