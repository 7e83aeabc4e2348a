#!/usr/bin/env python3
"""Compare the reader with the tests' naive one on mutated files, for SECONDS (default 600)."""

import importlib
import random
import sys
import tempfile
import time
from pathlib import Path


def main(seconds: float) -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    tests = importlib.import_module("tests.portfolio.formats.test_dimacs")
    rng, deadline, count, findings = random.Random(), time.monotonic() + seconds, 0, 0
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < deadline and findings < 20:
            data, piece_bytes = tests.mutated_file(rng), rng.choice([1, 3, 7, 99, 99, 99])
            count += 1
            try:
                tests.assert_reads_like_the_naive_reader(Path(folder, "f"), data, piece_bytes)
            except Exception as error:
                findings += 1
                print(f"{data!r} in pieces of {piece_bytes}: {type(error).__name__}", flush=True)
    print(f"{count} files, {findings} findings")
    sys.exit(findings > 0)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 600)
