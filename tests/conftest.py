from cpu.native import compile_server, loader

# A server that lives from test to test keeps the methods that it has compiled.
compile_server._IDLE_SECONDS = 120
# The tests check compiled code, whatever the cache holds. test_first_run.py has the rest.
loader._MOST_INTERPRETED = -1
