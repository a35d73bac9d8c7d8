"""The `qasmgen` command."""

import atexit
import gc
import inspect as introspection
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from qasmgen.cli import (
    analyse,
    devices,
    generate,
    init,
    inspect,
    paper,
    schema,
    simulate,
    spectrum,
    verify,
)
from qasmgen.cli.console import complain, showing_warnings
from qasmgen.cli.streams import guarded_streams
from qasmgen.errors import QasmgenError
from qasmgen.support.display import showing_progress
from qasmgen.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qasmgen {__version__}")
        raise typer.Exit


@app.callback(
    epilog="\b\nExample:\n  qasmgen init && qasmgen generate bcs5-quench.toml && qasmgen verify out"
)
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Timed OpenQASM 3 programs for Hamiltonian simulation on star-coupled registers.

    Exit status: 0 success; 1 a check failed or a tolerance could not be met; 2 unusable input, or output that
    could not be written.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Our errors become a message and an exit status."""

    @wraps(command)
    def run(**options: Any) -> None:
        try:
            with showing_progress(), showing_warnings():
                command(**options)
        except QasmgenError as error:
            for line in str(error).split("\n"):
                complain("error", line)
            raise typer.Exit(error.exit_status) from None
        except KeyboardInterrupt as interruption:
            complain("interrupted", str(interruption) or "earlier output is untouched")
            raise typer.Exit(130) from None

    return run


for _module in (
    init,
    generate,
    verify,
    inspect,
    simulate,
    analyse,
    spectrum,
    paper,
    devices,
    schema,
):
    _examples = "".join(
        f"\n  {line}" for line in introspection.cleandoc(_module.EXAMPLE).split("\n")
    )
    app.command(_module.__name__.rpartition(".")[2], epilog=f"\b\nExample:{_examples}")(
        _guarded(_module.run)
    )
app.command("analyze", hidden=True)(_guarded(analyse.run))


def main() -> None:
    gc.set_threshold(
        200_000
    )  # the default spends a fifth of a short run on scanning freshly imported modules
    atexit.register(gc.freeze)
    with guarded_streams():
        app(prog_name="qasmgen")
