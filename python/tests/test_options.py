"""What comes from the one description of each option: keywords, their help and types, and the schema of spec files."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import myria
import write_keywords
import write_reference

PROGRAM = Path(sys.executable).with_name("myria")
TOOLS = ["heatmap", "splat", "pcp", "field", "score", "trees", "halos", "info", "open", "view"]


def test_the_types_of_the_keywords_are_current():
    assert write_keywords.PATH.read_text(encoding="utf-8") == write_keywords.source(), "run write_keywords.py"


def test_the_reference_of_options_is_current():
    assert write_reference.PATH.read_text(encoding="utf-8") == write_reference.source(), "run write_reference.py"


@pytest.mark.parametrize("tool", ["heatmap", "splat", "pcp", "field", "score", "trees", "halos"])
def test_the_reference_misses_no_flag_of_the_help(tool):
    listed = " ".join(option.usage for option in write_reference.command(PROGRAM, tool).options)
    summary = subprocess.check_output([PROGRAM, tool, "-h"], text=True)
    flags = re.findall(r"^ {2}(?:-\w,|   ) (--[\w-]+)", summary, re.MULTILINE)
    assert set(re.findall(r"--[\w-]+", listed)) == set(flags) - {"--help"}


@pytest.mark.parametrize("tool", TOOLS)
def test_help_explains_every_keyword(tool):
    function = getattr(myria, tool)
    for name in inspect.signature(function).parameters.keys() - {"data"}:
        assert f"\n    {name}: " in function.__doc__ or f"`{name}`" in function.__doc__.split("Keyword Args")[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"kernel": "box"}, '`kernel` cannot be "box": expected gaussian, stamp, epanechnikov or quartic'),
        ({"sigma": "wide"}, '`sigma` cannot be "wide": expected a finite number'),
        ({"geo": "yes"}, '`geo` cannot be "yes": expected true or false'),
        ({"decimal": ","}, '`decimal` cannot be ",": expected point or comma'),
    ],
)
def test_a_wrong_value_is_told_what_would_be_right(keywords, message):
    with pytest.raises(myria.SpecError) as caught:
        myria.heatmap({"x": [1], "y": [2]}, **keywords)
    assert str(caught.value) == message


def test_the_schema_takes_saved_specs_and_refuses_what_the_program_does(tmp_path):
    schema = json.loads(subprocess.check_output([PROGRAM, "schema"]))
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    (tmp_path / "a.csv").write_text("x,y,z\n1,2,3\n4,6,5\n")

    def run(*words):
        return subprocess.run([PROGRAM, *words], cwd=tmp_path, capture_output=True).returncode

    for line in ["pcp --brush x=0:2 --colour black", "splat --box 9", "heatmap --bandwidth scott --header yes"]:
        assert run(*line.split(), "a.csv", "--size=40x30", "--save-spec=s.json") == 0
        saved = json.loads((tmp_path / "s.json").read_text()) | {"$schema": "myria.schema.json"}
        validator.validate(saved)
    for change in [{}, {"radius": 1}, {"kernel": "cubic"}, {"size": [1, 2, 3]}, {"tool": "pie"}, {"header": "yes"}]:
        (tmp_path / "s.json").write_text(json.dumps(saved | change))
        assert validator.is_valid(saved | change) == (run("draw", "s.json") == 0) == (not change)
