"""Pins what programs are written against. To record an addition: python -m tests.test_interface

Lines are only ever added to interface.txt, and only for what the manual documents. A function may gain optional
arguments; it then has a line for each form.
"""

import ast
import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import click
import pytest

import tolgen as tg
from tests.support.machines import example
from tolgen.cli import main
from tolgen.model.terms import Term
from tolgen.resources import EXAMPLES

PINNED = Path(__file__).with_name("interface.txt")
PAGES = [*PINNED.parents[1].glob("README.md"), *PINNED.parents[1].glob("docs/*.md")]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in PAGES if page.stem != "architecture")
COMMAND_LINES = [
    "build type1",
    "analyze type1",
    "analyze clutch",
    "analyze gearbox",
    "design type1",
    "design shaft_housing --worst-case 0.006",
    "design piston --sequential",
    "design piston --measured piston.finish_skirt=79.966",
    "simulate type1 --samples 100",
    "simulate clutch --samples 100",
    "sweep type1 --vary d1=-100,-90",
    "report stackup --samples 100",
    "ballbar simulate type1 --write-readings readings.csv",
    "ballbar identify type1 readings.csv",
]
# The records whose attributes the manual describes.
DOCUMENTED = {
    *("Machine", "Joint", "Dimension", "Tolerance", "Length", "Unknown", "Output", "Case"),
    *("Analysis", "Verdict", "ToolAnalysis", "OutputAnalysis", "Budget", "Contribution", "Worst"),
    *("Design", "AllocatedTolerance", "Achieved", "BindingPose", "ImpossibleError", "Obstacle", "Blocker"),
    *("Plan", "PartPlan", "Step", "Simulation", "SimulatedOutput", "SimulatedTool", "Estimate"),
    *("SimulatedRequirement", "StockRange", "InspectedDimension"),
}
INTERNAL = {"carriages", "own_motion", "slant", "terms", "side", "residual_of", "home_of", "measurement", "solution"}
INTERNAL |= {"assumptions", "rounded", "exact_outputs", "known_error"}
SPELLED_LIKE_OTHERS = {"kernels", "model", "structure"}  # a case's own, which only the studies use
# An assembly's records, which are spelled like words of the manual.
RECORDS = re.compile(
    r"(Machine|given\[\])\.(adjusters|callouts|coordinates|drawn|features|matches|mates|parts)$|obstacles\[\]\.widths$"
    r"|tg\.Mate\.(?!play_|name|margin)|tg\.PartFeature\.(callouts|part|projected)$"
)


def signature(function):
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([each for each in parameters if each.name != "self"]))


def is_made_by_users(kind):
    return not issubclass(
        kind, Exception | tg.Tolerance | tg.Part | tg.PartFeature | tg.Mate | tg.Place
    ) and not hasattr(kind, "blocks")


def python_names():
    for name in tg.__all__:
        value = getattr(tg, name)
        if not inspect.isclass(value):
            yield f"tg.{name}{signature(value) if callable(value) else ''}"
            continue
        yield f"tg.{name}{signature(value) if is_made_by_users(value) else ''}"
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        defined = [key for base in value.__mro__ if "tolgen" in base.__module__ for key in vars(base)]
        for member in sorted({*fields, *defined}):
            if not member.startswith("_") and member not in INTERNAL and not issubclass(value, Term):
                found = getattr(value, member, None)
                yield f"tg.{name}.{member}{signature(found) if inspect.isfunction(found) else ''}"


def attributes(value, path, seen):
    """What can be reached from a result or a machine by public attributes, through its lists and mappings too."""
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from attributes(each, f"{path}[]", seen)
    elif type(value).__module__.startswith("tolgen") and type(value).__name__ in DOCUMENTED and path not in seen:
        seen.add(path)
        for name in (name for name in dir(value) if not name.startswith("_") and name not in INTERNAL):
            if not callable(member := getattr(value, name)):
                yield f"{path}.{name}"
                if type(member).__name__ not in tg.__all__:
                    yield from attributes(member, f"{path}.{name}", seen)


def nested_names():
    clutch, centre, piston = example("clutch"), example("type1"), example("piston")
    with pytest.raises(tg.ImpossibleError) as impossible:
        tg.design(tg.Case(clutch, requirements=tg.requirements("angle", sigma=1e-6)))
    values = [centre, clutch, tg.Case(centre), tg.analyze(centre), tg.design(centre), tg.plan(piston)]
    for value in [*values, tg.simulate(centre, samples=100), impossible.value]:
        yield from attributes(value, f"attribute {type(value).__name__}", set())


def generated_names():
    modules = [tg.kernels(example(name)) for name in ("type1", "delta")]
    for name, value in sorted({name: getattr(each, name) for each in modules for name in each.__all__}.items()):
        yield f"module.{name}{signature(value) if callable(value) else ''}"


def undocumented_arguments():
    for name in tg.__all__:
        value, functions = getattr(tg, name), {}
        if inspect.isclass(value):
            functions = {f"{name}.{key}": each for key, each in inspect.getmembers(value, inspect.isfunction)}
            bases = [base for base in value.__mro__ if "tolgen" in base.__module__]
        if inspect.isfunction(value) or (inspect.isclass(value) and is_made_by_users(value)):
            functions[name] = value
        for label, function in functions.items():
            text = " ".join(x.__doc__ or "" for x in bases) if inspect.isclass(function) else inspect.getdoc(function)
            if "._" not in label and function.__module__.startswith("tolgen"):
                wanted = inspect.signature(function).parameters.keys() - {"self"}
                yield from (f"{label}: {x}" for x in wanted if x[0] != "_" and not re.search(f"`{x}[`=]", text or ""))


def test_public_functions_document_their_arguments():
    assert not list(undocumented_arguments())


def options(command, prefix):
    context = click.Context(command)
    for parameter in command.params:
        for spelling in (*parameter.opts, *parameter.secondary_opts):
            yield f"{prefix} {spelling if spelling.startswith('-') else spelling.upper()}"
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from options(command.get_command(context, name), f"{prefix} {name}")


def keys(data, prefix, own_names):
    for key, value in data.items() if isinstance(data, dict) else ():
        path = f"{prefix}.{'NAME' if key in own_names and not prefix.endswith('requirements[]') else key}"
        yield path
        yield from keys(value, path, own_names)
    for value in data if isinstance(data, list) else ():
        yield from keys(value, f"{prefix}[]", own_names)


def json_keys():
    examples = {path.stem: str(path) for path in EXAMPLES.glob("*.py")}
    for line in COMMAND_LINES:
        words = line.split()
        place = next(index for index, word in enumerate(words) if word in examples)
        m = example(words[place])
        own_names = {*m.joints, *m.dimensions, *m.tolerances, *m.outputs, *(chart.name for chart in m.charts)}
        own_names |= {*m.parts, *m.mates}
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main.run([examples.get(word, word) for word in words] + ["--json"])
        yield from keys(json.loads(printed.getvalue()), f"json {' '.join(words[:place])} ", own_names)


def interface():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        parts = (python_names(), nested_names(), generated_names(), options(main.tolgen, "tolgen"), json_keys())
        return list(dict.fromkeys(line for part in parts for line in part))


def is_documented(line):
    """Whether the manual has the line's last name as code: an option, a key, an attribute or a function."""
    name = re.split(r"[. ]", line.partition("(")[0])[-1]
    if name in SPELLED_LIKE_OTHERS or RECORDS.search(line):
        return False
    return bool(re.search(rf"(`|\w\.|\s(?=--)){re.escape(name)}(?![\w-])", MANUAL))


def test_only_what_the_manual_documents_is_pinned():
    for line in ("tolgen design --grades", "tg.Machine.work_zero(pose=None)", "module.sigma_gradient(q)"):
        assert is_documented(line)
    for line in ("tolgen design --grad", "attribute Case.unmeasured_model", "tg.Chart.record()"):
        assert not is_documented(line)


def extends(new, old):
    """Whether every call that fits the old signature means the same to the new one."""
    (name, _, was), (other, _, now) = (line.removesuffix(")").partition("(") for line in (old, new))
    rest = "".join(was.rpartition(", **")[1:]) if ", **" in was else ""
    start = was.removesuffix(rest)
    if start.isidentifier():  # a lone argument may become optional
        now = re.sub(rf"^{start}=None", start, now)
    if name != other or not now.endswith(rest) or not now.startswith(f"{start}, " * bool(start)):
        return False
    given = ast.parse(f"def f(_, {now.removesuffix(rest).removeprefix(start).lstrip(', ')}): ...").body[0].args
    return len(given.defaults) == len(given.args) - 1 and None not in given.kw_defaults


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ("f(a, b=1, c=2, **options)", True),
        ("f(a, b=1, *, c=(), **options)", True),
        ("f(a, b=1, *, c, **options)", False),
        ("f(a, b=12, **options)", False),
        ("f(a, c=2, b=1, **options)", False),
        ("f(a, b=1)", False),
    ],
)
def test_only_optional_arguments_extend_a_signature(new, expected):
    assert extends(new, "f(a, b=1, **options)") == expected


def test_the_interface_is_as_pinned():
    pinned, present = set(PINNED.read_text(encoding="utf-8").splitlines()), set(interface())
    broken = [old for old in pinned - present if not any(extends(new, old) for new in present)]
    assert not broken, "these were released, and have changed or gone"
    assert not [line for line in present - pinned if is_documented(line)], "these are new; record them"


if __name__ == "__main__":
    lines = dict.fromkeys([*PINNED.read_text(encoding="utf-8").splitlines(), *filter(is_documented, interface())])
    PINNED.write_text("\n".join(lines) + "\n", encoding="utf-8")
