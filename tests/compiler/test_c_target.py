"""`tolgen build --target c`: the numba module's numbers, from plain C99."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.machines import example
from tests.support.targets import STRICT, check_agreement, compiled, in_c
from tolgen.resources import EXAMPLES

NAMES = sorted(path.stem for path in EXAMPLES.glob("*.py"))
OF_LIBM = {"sqrt", "fabs", "copysign", "sin", "cos", "sincos", "atan2", "acos", "asin"}


@pytest.mark.parametrize("name", NAMES)
def test_every_function_of_every_example_agrees_with_numba(name, tmp_path):
    check_agreement(tg.Case(example(name)), in_c(example(name), tmp_path))


@pytest.mark.parametrize("name", ["mill", "delta"])
def test_optimised_code_agrees_too_and_needs_only_libm(name, tmp_path):
    flags = ("-O3", "-march=native", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math")
    check_agreement(tg.Case(example(name)), in_c(example(name), tmp_path, *flags))
    subprocess.run(
        ["gcc", *STRICT, "-fno-stack-protector", "-c", tmp_path / f"{name}.c", "-o", tmp_path / "plain.o"], check=True
    )
    symbols = [
        line.split()[-2:] for line in subprocess.check_output(["nm", tmp_path / "plain.o"], text=True).splitlines()
    ]
    assert {symbol for kind, symbol in symbols if kind == "U"} <= OF_LIBM | {"memset", "_GLOBAL_OFFSET_TABLE_"}
    assert not [symbol for kind, symbol in symbols if kind in "bBdD"]  # nothing is kept between calls
    assert all(symbol.startswith(f"{name}_") for kind, symbol in symbols if kind in "TR")


def test_every_operation_and_an_output_that_does_not_always_exist(tmp_path):
    m = tg.Machine("all")
    X, size = m.linear("X", -0.9, 0.9), m.dimension("size", 0.7)
    a = m.length("a", size, plus_minus=0.005)
    for number, each in enumerate([sympy.exp, sympy.log, sympy.asin, sympy.acos, sympy.sinh, sympy.cosh, sympy.tanh]):
        m.output(f"f{number}", each(a * X))
    m.output("others", sympy.atan2(X, a) + a**X + abs(X - a) + sympy.Max(X, a / 2) + sympy.tan(a * X))
    check_agreement(tg.Case(m), in_c(m, tmp_path))


def test_a_program_in_cpp_finds_dimensions_by_name_and_gets_nan_for_bad_ones(tmp_path):
    m = tg.Machine("slide")
    X, height = m.linear("X", 0, 800), m.dimension("height", 200)
    lead = m.tolerance("lead", 0.03)
    errors = {"b": m.tolerance("pitch", 6e-5, angle=True), "x": tg.Slope(lead, over=m.dimension("over", 800))}
    m.tool(tg.Prismatic(X, "x", errors=errors), tg.Translate(z=height))
    built = tg.build(m, tmp_path, target="c")
    (tmp_path / "main.cpp").write_text("""
#include <cstdio>
#include <cstring>
#include "slide.h"
int main() {
    double p[slide_PARAMETERS], t[slide_TOLERANCES], q[slide_JOINTS] = {0}, sigma[3];
    std::memcpy(p, slide_DEFAULTS, sizeof p);
    p[slide_p_height] = 500, t[slide_t_pitch] = 6e-5, t[slide_t_lead] = 0;
    slide_sigma(1, q, p, t, sigma);
    t[slide_t_lead] = -1;
    slide_sigma(1, q, p, t, sigma + 1);
    t[slide_t_lead] = 0, p[slide_p_over] = -800;
    slide_sigma(1, q, p, t, sigma + 2);
    slide_sigma(0, NULL, p, t, NULL);
    std::printf("%.17g %g %g", sigma[0], sigma[1], sigma[2]);
}
""")
    subprocess.run(["gcc", *STRICT, "-Dslide_WITHOUT_DERIVATIVES", "-c", built.path], cwd=tmp_path, check=True)
    subprocess.run(["g++", "-Wall", "-Werror", "main.cpp", "slide.o"], cwd=tmp_path, check=True)
    printed = list(map(float, subprocess.check_output(tmp_path / "a.out").split()))
    assert printed == pytest.approx([500 * 1e-5, np.nan, np.nan], nan_ok=True)
    assert b"by_dimensions" not in (tmp_path / "slide.o").read_bytes()


def test_arithmetic_without_nan_is_refused(tmp_path):
    source = tg.build(example("clutch"), tmp_path, target="c").path
    refused = subprocess.run(["gcc", "-ffast-math", "-fsyntax-only", source], capture_output=True, text=True)
    assert refused.returncode and "needs NaN to work" in refused.stderr


@pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")
@pytest.mark.parametrize(
    ("name", "stem"), [("*/ int x; /*", "machine____int_x____"), ("stdio", "stdio_machine"), ("Fräse", "Fr_se")]
)
def test_users_names_stay_text(name, stem, tmp_path):
    m = tg.Machine(name)
    awkward = ["*/ #error", "??/", "a\\", "NAN", "double", "a b", "a_b", "a_b_2", "ü", "é", "k", "%s {}"]
    X = m.linear("/* X", 0, 1)
    m.output("*/", X * sum(m.length(each, 1 + number, plus_minus=0.05) for number, each in enumerate(awkward)))
    check_agreement(tg.Case(m), in_c(m, tmp_path), ["std", "exact", "std_by_dimensions"])
    assert (tmp_path / f"{stem}.h").read_text(encoding="ascii")


def test_the_command_writes_both_files_and_replaces_none_of_the_users(run):
    run("new", "stackup")
    first, second = (run("build", "machine.py", "--target", "c", "-o", "out", "--json").json for _ in range(2))
    assert (first["written"], second["written"]) == (True, False)
    assert sorted(Path("out").iterdir()) == [Path(first["path"]), Path(first["header"])]
    assert hasattr(compiled(Path(first["path"]).resolve()), "stackup_DEFAULTS")

    Path(first["path"]).unlink()
    Path(first["header"]).write_text("/* mine */")
    outcome = run("build", "machine.py", "--target", "c", "-o", "out")
    assert outcome.status == 2 and "was not generated by tolgen" in outcome.err
    assert Path(first["header"]).read_text() == "/* mine */" and not Path(first["path"]).exists()
