from trackmean_client.cli import main

main()
