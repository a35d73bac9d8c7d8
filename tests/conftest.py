import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from qasmgen.cli.app import app

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in an empty folder. Any exception but an exit fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GITHUB_ACTIONS", raising=False)
    return lambda *arguments: CliRunner().invoke(
        app, list(map(str, arguments)), catch_exceptions=False
    )


@pytest.fixture(scope="session")
def _fast_reference_parser():
    """Put openqasm3's parser into the ten times faster prediction mode of version 1.0.1."""
    from antlr4 import PredictionMode
    from openqasm3 import parser

    class Parser(parser.qasm3Parser):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self._interp.predictionMode = PredictionMode.SLL

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parser, "qasm3Parser", Parser)
        yield
