"""The manual: its examples run, its links lead somewhere, and it leaves out no key or option."""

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
from qasmgen.spec.limits import Limits
from qasmgen.spec.reader import json_schema

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
MANUAL = "\n".join(PAGES.values())
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def pages_with(pattern):
    pages = [page for page, text in PAGES.items() if re.search(pattern, text)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.mark.slow
@pages_with("```(sh|python)")
def test_the_examples_run(page, tmp_path):
    """A page's blocks share a folder. One that opens with a file's name is that file."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    scripts = {"sh": "", "python": ""}
    for language, text in BLOCK.findall(PAGES[page]):
        if language in scripts:
            scripts[language] += text
        elif named := re.match(r"# (\w+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text[named.end() :], encoding="utf-8")
    for command in (
        ["sh", "-ec", scripts["sh"].replace(" && ", "\n")],
        [sys.executable, "-c", scripts["python"]],
    ):
        run = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stdout + run.stderr


@pages_with("```qasm")
def test_quoted_programs_are_real(page):
    program = (ROOT / "out" / "ising3_t0.5.qasm").read_text()
    assert all(
        text in program for language, text in BLOCK.findall(PAGES[page]) if language == "qasm"
    )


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
    assert {
        key for key in keys if not re.search(rf"\b{key}\b", PAGES[ROOT / "docs" / "spec.md"])
    } == set()


def test_the_stated_limits_are_the_real_ones():
    reader = {field.name: field.default for field in fields(qasmgen.ReadLimits)}
    for name, value in (dict(Limits()) | reader).items():
        assert f"| `{name}` | {value:,} |" in MANUAL
