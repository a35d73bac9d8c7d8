"""An installed copy must work far from the checkout, with its own templates and examples."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT


def run(*command, **options):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **options
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def as_wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next(source.glob("dist/*.whl"))


def as_git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    identity = (
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@localhost",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Release"]):
        run("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_an_installed_copy_runs_the_main_job(package, tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in ("qasmgen", "templates", "examples"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, package(source))
    shutil.rmtree(source, ignore_errors=True)
    work.mkdir()
    outside = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = run(
        sys.executable,
        "-c",
        "from qasmgen.support import files; print(files.shipped_data_folder('templates'))",
        **outside,
    )
    assert where.startswith(str(site))
    for arguments in (
        ["init", "nv-drive"],
        ["generate", "nv-drive.toml"],
        ["verify", "out", "--strict"],
    ):
        printed = run(sys.executable, site / "bin" / "qasmgen", *arguments, **outside)
    assert "1 of 1 file(s) passed" in printed
