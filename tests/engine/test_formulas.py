"""Formulas, second inputs and crops, as the command line and jobs give them."""

import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask.attributes.framework.specs import evaluate_specs, parse_spec
from seisdask.runners.choosing import open_runner
from seisdask.survey import open_inputs
from seisdask.volumes import as_dask
from tests.engine.expressions import in_memory_pair, stored_pair
from tests.support import run_cli

A, B = in_memory_pair()
FORMULAS = {
    "monitor - amplitude": B - A,
    "2 * pi * abs(-amplitude) ** 0.5 / (1 + 2)": 2 * np.pi * abs(A) ** 0.5 / 3,
    "where(0 < amplitude <= 1, max(monitor, 0), -1)": xr.where(
        (A > 0) & (A <= 1), np.maximum(B, 0), -1
    ).where(A.notnull()),
    "amplitude > 0 and not time > 60": ((A > 0) & (A.time <= 60)).where(A.notnull()),
    "(inline - 100) * clip(fill(amplitude, 9), -1, 1)": A.fillna(9).clip(-1, 1) * (A.inline - 100),
    "monitor.rms / rms": B.seisdask.rms() / A.seisdask.rms(),
}


@pytest.fixture
def calculate(tmp_path):
    stored_pair(tmp_path)

    def calculate(*specs, monitor="b.zarr", **crop):
        with open_runner() as runner:
            others = {"monitor": str(tmp_path / monitor)}
            survey, others = open_inputs(runner, str(tmp_path / "a.zarr"), others, crop)
        return evaluate_specs(survey, list(map(parse_spec, specs)), others)

    return calculate


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_is_right_and_is_skipped_the_second_time(formula, calculate, tmp_path):
    reports = [
        seisdask.save(calculate(f'x=calc:formula="{formula}"'), tmp_path / "out.zarr") for _ in "12"
    ]
    result = seisdask.open_survey(tmp_path / "out.zarr").x
    np.testing.assert_allclose(result, FORMULAS[formula], atol=1e-5)
    assert (reports[0].overlap, reports[1].blocks_computed) == ("stored", 0)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("__import__('os')", "Unknown function"),
        ("amplitude.values.tofile('x')", "not allowed"),
        ("[x for x in amplitude]", "not allowed"),
        ("amplitude @ amplitude", "not allowed"),
        ("amplitude.__class__", "Unknown input"),
        ("monitr - amplitude", "Did you mean 'monitor'"),
        ("sqrt(amplitude, 2)", "takes 1 value"),
        ("amplitude +", "Cannot read the formula"),
        ("9 ** 9 ** 9 ** 9", "uses no volume"),
        ("(" * 900, "Cannot read the formula"),
    ],
    ids=lambda text: text[:30],
)
def test_anything_else_is_refused(formula, words, calculate):
    with pytest.raises(seisdask.InputError, match=words):
        calculate(f'calc:formula="{formula}"')


def test_grids_that_differ_are_both_shown_until_they_are_cropped_alike(calculate, tmp_path):
    seisdask.save(B[3:], tmp_path / "less.zarr")
    spec = "calc:formula=monitor - amplitude"
    with pytest.raises(seisdask.InputError, match=r"(?s)inline 100 to 119.*inline 103 to 119"):
        calculate(spec, monitor="less.zarr")
    result = calculate(spec, monitor="less.zarr", inlines="103:", times=(8, 41)).calc
    np.testing.assert_allclose(as_dask(result), (B - A)[3:, :, 2:11])
    with pytest.raises(seisdask.InputError, match=r"leaves nothing.*100 to 119"):
        calculate(spec, inlines="5:9")


def test_the_command_line_takes_a_second_input_a_formula_and_a_crop(tmp_path):
    stored_pair(tmp_path)
    specs = ("-a", 'change=calc:formula="monitor - amplitude"', "-a", "semblance:input=change")
    options = ("--with", "monitor=b.zarr", "--crosslines", "302:310", *specs)
    done = run_cli("compute", "a.zarr", "out.zarr", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    expected = (B - A)[:, 2:11].seisdask.semblance()
    result = seisdask.open_survey(tmp_path / "out.zarr").semblance
    np.testing.assert_allclose(result, expected, atol=1e-5)


def test_append_adds_to_the_input_itself(tmp_path):
    stored_pair(tmp_path)
    for spec in ("envelope", "ratio=calc:formula=amplitude / envelope"):
        done = run_cli("compute", "a.zarr", "a.zarr", "-a", spec, "--append", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    survey = seisdask.open_survey(tmp_path / "a.zarr")
    np.testing.assert_array_equal(survey.amplitude, A)
    np.testing.assert_allclose(survey.ratio, A / A.seisdask.envelope(), atol=1e-6)
