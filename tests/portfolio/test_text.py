"""Printed lines stay whole."""

from tests.support import flocksat_run

TWO_THREADS = """
import threading
from flocksat.portfolio.text import write_line

def write(text):
    for _ in range(5000):
        write_line(text)
        write_line(text, is_error=True)

for text in "o 406", "c bound 406":
    threading.Thread(target=write, args=[text]).start()
"""


def test_the_lines_of_two_threads_never_join_if_output_is_unbuffered():
    done = flocksat_run(program=TWO_THREADS, PYTHONUNBUFFERED=1)
    for stream in done.stdout, done.stderr:
        assert (set(stream.splitlines()), stream.count("\n")) == ({"o 406", "c bound 406"}, 10_000)
