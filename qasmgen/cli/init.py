"""The command `qasmgen init`."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qasmgen.cli.console import printable
from qasmgen.cli.tables import COLUMN_GAP, LINE_WIDTH, print_table
from qasmgen.errors import InputError, shorten, suggestion
from qasmgen.support.files import shipped_data_folder, write_atomically

EXAMPLE = """qasmgen init --list
qasmgen init central-spin10 -o bath.toml"""


def run(
    example: Annotated[
        str, Argument(help="The name of the example to copy. --list shows the names.")
    ] = "bcs5-quench",
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE", help="The file to write. The default is EXAMPLE.toml."
        ),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
    listing: Annotated[
        bool, Option("--list", help="List the examples, and write nothing.")
    ] = False,
) -> None:
    """Copy an example spec, to start your own from."""
    paths = sorted(shipped_data_folder("examples").glob("*.toml"))
    texts = {path.stem: path.read_text(encoding="utf-8") for path in paths}
    if listing:
        _print_examples(texts)
        return
    name = example.lower().removesuffix(".toml")
    if name not in texts:
        raise InputError(f"there is no example {shorten(example)}; {suggestion(name, texts)}")
    path = output or Path(f"{name}.toml")
    if path.exists() and not force:
        raise InputError(
            f"{path} exists already; choose another name with -o, or replace it with --force"
        )
    write_atomically(path, texts[name])
    print(printable(f"Wrote {path}. Next: qasmgen generate {path}"))


def _print_examples(texts: Mapping[str, str]) -> None:
    """List each example with the comment on its first line."""
    width = LINE_WIDTH - COLUMN_GAP - max(map(len, texts))
    rows = []
    for name, text in texts.items():
        description = text.partition("\n")[0].removeprefix("# ")
        first_line, *other_lines = textwrap.wrap(description, width) or [""]
        rows.append((name, first_line))
        rows += [("", line) for line in other_lines]
    title = "Example specs. `qasmgen init NAME` copies one into this folder."
    print_table(title, ["name", "description"], rows, text_columns=2)
