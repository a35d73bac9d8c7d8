"""The manual's examples run and print what it shows, and it leaves out no key or option."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from support import ROOT
from typer.main import get_command

import qasmgen
from qasmgen.cli.app import app
from qasmgen.plugin import PauliEvolution
from qasmgen.spec.limits import Limits
from qasmgen.spec.reader import json_schema

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
MANUAL = "\n".join(PAGES.values())
BLOCK = re.compile(r"^(?:<!-- (\S+) -->\n)?```(\w+)\n(.*?)^```", re.M | re.S)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
FUNCTIONS = [name for name in qasmgen.__all__ if inspect.isfunction(getattr(qasmgen, name))]


def pages_with(pattern):
    pages = [page for page, text in PAGES.items() if re.search(pattern, text)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def blocks(page, wanted):
    """The page's code blocks in one language, but for those that stand for a file."""
    found = BLOCK.findall(PAGES[page])
    return [text for file, language, text in found if language == wanted and not file]


def is_same_line(shown, real):
    """Whole numbers must be equal. Others may differ as shot noise does between Aer's releases."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", real).split():
        return False
    return all(
        a == b if a.isdigit() and b.isdigit() else float(a) == pytest.approx(float(b), 0.1, 0.03)
        for a, b in zip(NUMBER.findall(shown), NUMBER.findall(real), strict=True)
    )


def assert_quotes(block, text):
    """Each line of the block is in the text, in this order. An ellipsis marks a gap."""
    real_lines = iter(text.splitlines())
    for shown in block.splitlines():
        if shown.strip("/ ") not in ("", "…"):
            assert any(is_same_line(shown, real) for real in real_lines), f"{shown}\n\n{text}"


@pytest.mark.slow
@pages_with("```(sh|python)")
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    """A page's blocks share a folder. A block after the comment <!-- NAME --> is the file NAME."""
    for file, _, text in BLOCK.findall(PAGES[page]):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "GITHUB_ACTIONS": ""}
    shell = "".join(blocks(page, "sh")).replace(" && ", "\n")
    printed = ""
    for command in (["sh", "-ec", shell], [sys.executable, "-c", "".join(blocks(page, "python"))]):
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        printed += run.stdout
    for block in blocks(page, "output"):
        assert_quotes(block, printed)
    for block in blocks(page, "qasm"):
        assert_quotes(block, "".join(file.read_text() for file in tmp_path.glob("out/*.qasm")))


def test_the_format_page_quotes_a_real_program():
    program = (ROOT / "out" / "ising3_t0.5.qasm").read_text()
    (quoted,) = blocks(ROOT / "docs" / "reference" / "format.md", "qasm")
    assert quoted in program


def test_the_tutorial_quotes_its_spec():
    spec = (ROOT / "examples" / "flip-flop.toml").read_text(encoding="utf-8")
    assert blocks(ROOT / "docs" / "tutorial.md", "toml") == [spec]


@pytest.mark.slow
@pytest.mark.parametrize(
    "documented",
    [
        *(getattr(qasmgen, name) for name in FUNCTIONS),
        qasmgen.Program.to_circuit,
        qasmgen.ReadLimits,
        PauliEvolution,
    ],
    ids=lambda documented: documented.__name__,
)
def test_each_public_function_has_an_example_that_runs(documented, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = documented.__name__
    example = doctest.DocTestParser().get_doctest(documented.__doc__, {}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed


def test_the_pages_that_the_source_names_exist():
    files = [*ROOT.glob("qasmgen/**/*.py"), *ROOT.glob("examples/*"), *ROOT.glob("benchmarks/*.py")]
    texts = (file.read_text(encoding="utf-8") for file in files)
    named = {ROOT / name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named - set(PAGES) == set()


@pages_with(r"\]\(")
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", PAGES[page])):
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target].lower(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings
            ]


def test_every_command_and_option_is_described():
    for name, command in get_command(app).commands.items():
        assert f"qasmgen {name}" in MANUAL
        options = [
            option
            for parameter in command.params
            for option in parameter.opts
            if option.startswith("--")
        ]
        assert [option for option in options if option not in MANUAL] == []


def test_every_key_of_the_spec_is_described():
    schema = json_schema()
    keys = {key for table in [schema, *schema["$defs"].values()] for key in table["properties"]}
    reference = ROOT / "docs" / "reference"
    text = PAGES[reference / "spec.md"] + PAGES[reference / "devices.md"]
    assert {key for key in keys if not re.search(rf"\b{key}\b", text)} == set()


def test_the_stated_limits_are_the_real_ones():
    reader = {field.name: field.default for field in fields(qasmgen.ReadLimits)}
    for name, value in (dict(Limits()) | reader).items():
        assert f"| `{name}` | {value:,} |" in MANUAL
