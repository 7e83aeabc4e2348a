from cpu.native import compile_server

# A server that lives from test to test keeps the methods that it has compiled.
compile_server._IDLE_SECONDS = 120
