from cavitas.cli.app import main

main()
