"""Run the command line as `python -m qasmgen`."""

from qasmgen.cli.app import main

main()
