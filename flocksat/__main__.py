from flocksat.cli.start import main

main()
