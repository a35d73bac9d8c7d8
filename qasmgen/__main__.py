from qasmgen.cli.app import main

main()
