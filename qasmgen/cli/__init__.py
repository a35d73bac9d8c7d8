"""The command line. Start with `app.py`, which registers the commands and handles their errors.

Each command has a thin module of its own name. The module has a function `run`, whose docstring and
arguments become the `--help` text, and a string `EXAMPLE`, which ends that text. It imports slow
libraries only inside `run`, so that the other commands start quickly.

The remaining modules are shared:

- `options.py` defines the options that several commands have.
- `console.py` prints messages and JSON, and `tables.py` prints tables.
- `summaries.py` shortens the output of `generate` and `inspect` for many programs.
- `point_tables.py` shows the results of `simulate` and `analyse`.
- `reports.py` shows the results of `verify`.
- `streams.py` notices when standard output or standard error cannot be written.
"""
