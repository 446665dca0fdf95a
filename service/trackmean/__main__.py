from trackmean.cli.main import main

main()
