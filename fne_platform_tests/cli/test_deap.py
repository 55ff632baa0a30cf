import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.cli.deap import estimate_from_instructions
from fne_platform.errors import InputError
from fne_platform.sources.deap import read_instructions
from fne_platform_tests.methods.frontier.cases import MALMQUIST_NAMES, reference

PRINTED = 0.00051  # DEAP prints three decimals


def run(shared, case, name):
    result = estimate_from_instructions(shared / "reference" / case / f"{name}-ins.txt")
    return result, reference(shared, case)[1]


@pytest.mark.parametrize(
    ("case", "name", "key"),
    [
        ("deap_charnes1981", "chi", "vrs_input_multistage"),
        ("deap_charnes1981", "cho", "vrs_output_multistage"),
        ("deap_charnes1981", "ch2", "vrs_input_two_stage"),
        ("deap_small_examples", "ex1", "ex1"),
        ("deap_small_examples", "ex2", "ex2"),
    ],
)
def test_scores_slacks_targets_and_peers_equal_deap(shared, case, name, key):
    result, results = run(shared, case, name)
    table, expected = result.table, results[key]

    for score in [key for key in expected if key.endswith("efficiency")]:
        np.testing.assert_allclose(table[score], expected[score], atol=PRINTED)
    for side in ("input", "output"):
        for kind in ("slack", "target"):
            ours = table.filter(like=f"{kind}_{side}")
            np.testing.assert_allclose(ours, expected[f"{side}_{kind}s"], atol=0.002)
    for unit, peers in result.details["peers"].groupby("unit"):
        theirs = zip(expected["peers"][unit - 1], expected["peer_weights"][unit - 1], strict=True)
        assert dict(zip(peers["peer"], peers["weight"], strict=True)) == pytest.approx(
            dict(theirs), abs=0.002
        )
    if "returns_to_scale" in expected:
        # DEAP calls the scale right where its efficiency rounds to 1.
        kinds = table["returns_to_scale"].map({"increasing": "irs", "decreasing": "drs"})
        kinds = kinds.where(table["scale_efficiency"].round(3) < 1, "-")
        assert list(kinds) == expected["returns_to_scale"]


def test_cost_efficiency_equals_deap(shared):
    result, results = run(shared, "deap_small_examples", "ex3")
    ours = result.table[["efficiency", "allocative_efficiency", "cost_efficiency"]]
    np.testing.assert_allclose(ours, pd.DataFrame(results["ex3"]), atol=PRINTED)
    cheapest = np.outer([1, 2, 3, 1, 2], [3, 1])
    np.testing.assert_allclose(result.table.filter(like="target_"), cheapest)


@pytest.mark.parametrize(
    ("case", "name"), [("deap_malmquist_us_states", "usm"), ("deap_small_examples", "ex4")]
)
def test_malmquist_equals_deap(shared, case, name):
    result, results = run(shared, case, name)
    expected = results.get(name, results)
    pairs = [
        (result.table, [row for rows in expected["by_period"].values() for row in rows]),
        (result.details["by_period"], expected["geometric_means_by_period"]),
        (result.details["by_unit"], expected["geometric_means_by_unit"]),
    ]
    for ours, theirs in pairs:
        theirs = pd.DataFrame(theirs)[list(MALMQUIST_NAMES.values())]
        np.testing.assert_allclose(ours[list(MALMQUIST_NAMES)], theirs, atol=PRINTED)


def write(folder, data="1 2\n3 3\n", numbers="2 1 1 1 1 0 4", name="a.prn"):
    lines = [f"{word}\tEXPLANAÇÃO" for word in (name, "a.out", *numbers.split())]
    (folder / "a.ins").write_bytes(("\r\n".join(lines) + "\r\n\x1a").encode("cp1252"))
    (folder / "a.prn").write_text(data, encoding="ascii")
    return folder / "a.ins"


def test_files_from_windows_are_found_and_the_output_file_is_left_alone(tmp_path):
    path = write(tmp_path, "\n1.0D0,2\n\n.3e1\t3\n", name=r"C:\DEAP\A.PRN")
    assert list(estimate_from_instructions(path).table["efficiency"]) == pytest.approx([0.5, 1])
    assert not (tmp_path / "a.out").exists()


@given(
    rows=st.lists(st.tuples(st.floats(0, 1e12), st.floats(0, 1e12)), min_size=1, max_size=4),
    separator=st.sampled_from([" ", "\t", ",", ", ", "   "]),
)
def test_numbers_are_read_as_written(tmp_path_factory, rows, separator):
    text = "\n".join(separator.join(map(repr, row)) for row in rows)
    path = write(tmp_path_factory.mktemp("deap"), text, f"{len(rows)} 1 1 1 1 0 4")
    data = read_instructions(path).data
    np.testing.assert_array_equal(data[["output_1", "input_1"]], rows)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"numbers": "2 1 1 1 1 0 7"}, "row 9: This kind of DEA is not supported"),
        ({"numbers": "2 1 1 1 1 0 1"}, "COST-DEA with output orientation"),
        ({"numbers": "1 2 1 1 1 0 0"}, "row 4: The number of time periods is 2"),
        ({"numbers": "two 1 1 1 1 0 0"}, "row 3: .* number of firms"),
        ({"numbers": "2 1 1"}, "9 lines, and this has 5"),
        ({"name": "other.prn"}, "row 1: The data file"),
        ({"data": "1 2\n"}, "a.prn: The file has 1 rows, and the instructions promise 2"),
        ({"data": "1 2\n1 2 3\n"}, "row 2: The row has 3 values"),
        ({"data": "1 2\n1 2,5\n"}, 'row 2, column "2": .* decimal point'),
    ],
)
def test_faults_are_refused_by_name(tmp_path, fault, message):
    with pytest.raises(InputError, match=message):
        read_instructions(write(tmp_path, **fault))
