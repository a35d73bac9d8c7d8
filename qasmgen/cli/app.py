"""The `qasmgen` command: it registers the subcommands, and turns errors into exit statuses."""

import atexit
import gc
from collections.abc import Callable
from functools import wraps
from textwrap import indent
from typing import Annotated, Any

import typer

from qasmgen.cli import (
    analyse,
    devices,
    generate,
    init,
    inspect,
    paper,
    retime,
    schema,
    simulate,
    spectrum,
    verify,
)
from qasmgen.cli.console import print_diagnostic, showing_warnings
from qasmgen.cli.streams import guarded_streams
from qasmgen.errors import QasmgenError
from qasmgen.support.display import showing_progress
from qasmgen.version import __version__

_COMMANDS = (
    init,
    generate,
    verify,
    inspect,
    retime,
    simulate,
    analyse,
    spectrum,
    paper,
    devices,
    schema,
)
"""The module of each command, in the order of `--help`."""

_EXAMPLE = "qasmgen init && qasmgen generate bcs5-quench.toml && qasmgen verify out"

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
"""The Typer application with all the commands."""


def main() -> None:
    """Run the command line. This is the entry point of the `qasmgen` script."""
    # With its default threshold, the garbage collector spends a fifth of a short run on scanning
    # freshly imported modules. Freezing it at the end skips the last scan.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    with guarded_streams():
        app(prog_name="qasmgen")


def _epilog(example: str) -> str:
    """Format the example that ends a help text. The backspace stops Click from rewrapping it."""
    return f"\b\nExample:\n{indent(example, '  ')}"


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qasmgen {__version__}")
        raise typer.Exit


@app.callback(epilog=_epilog(_EXAMPLE))
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version and exit."
        ),
    ] = False,
) -> None:
    """Compile a Hamiltonian's time evolution into timed OpenQASM 3 programs, and check them.

    The programs are for star-coupled registers, in which every two-qubit gate involves one central
    qubit or resonator, the hub. The input is a spec: a TOML or JSON file that gives the
    Hamiltonian, the initial state, the evolution times and the device.

    The exit status is 0 for success, 1 if a check failed or a tolerance could not be met, and 2 if
    the input is unusable or the output could not be written.
    """


def _with_error_handling(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that it shows progress and warnings, and reports errors without a trace."""

    @wraps(command)
    def run(**options: Any) -> None:
        try:
            with showing_progress(), showing_warnings():
                command(**options)
        except QasmgenError as error:
            for line in str(error).split("\n"):
                print_diagnostic("error", line)
            raise typer.Exit(error.exit_status) from None
        except KeyboardInterrupt as interruption:
            print_diagnostic("interrupted", str(interruption) or "earlier output is untouched")
            raise typer.Exit(130) from None

    return run


def _register_commands() -> None:
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        app.command(name, epilog=_epilog(module.EXAMPLE))(_with_error_handling(module.run))
    app.command("analyze", hidden=True)(_with_error_handling(analyse.run))


_register_commands()
