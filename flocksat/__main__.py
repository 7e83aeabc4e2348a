from flocksat.cli import main

main()
