"""The code that runs on a GPU. On the simulator it runs as ordinary Python."""
