from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qasmgen.cli.console import print_table, printable
from qasmgen.errors import InputError, shorten, suggestion
from qasmgen.support.files import shipped, write_atomically

EXAMPLE = """qasmgen init --list
qasmgen init central-spin10 -o bath.toml"""


def run(
    example: Annotated[str, Argument(help="The example to start from.")] = "bcs5-quench",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="EXAMPLE.toml by default.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
    listing: Annotated[bool, Option("--list", help="List the examples instead.")] = False,
) -> None:
    """Write a commented spec to start from."""
    texts = {
        path.stem: path.read_text(encoding="utf-8")
        for path in sorted(shipped("examples").glob("*.toml"))
    }
    if listing:
        rows = [(name, text.partition("\n")[0].removeprefix("# ")) for name, text in texts.items()]
        print_table(["example", "about"], rows, text_columns=2)
        return
    if (name := example.lower().removesuffix(".toml")) not in texts:
        raise InputError(f"there is no example {shorten(example)}; {suggestion(name, texts)}")
    path = output or Path(f"{name}.toml")
    if path.exists() and not force:
        raise InputError(
            f"{path} exists already; choose another name with -o, or replace it with --force"
        )
    write_atomically(path, texts[name])
    print(printable(f"Wrote {path}. Next: qasmgen generate {path}"))
