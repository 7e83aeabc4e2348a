from flocksat.start import main

main()
