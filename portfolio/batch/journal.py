"""A batch's results file: locked, and with each record on disk before the next is written."""

import json

from portfolio.batch.locked_file import LockedFile
from portfolio.batch.results_file import read_results
from portfolio.race.result import Result


class Journal(LockedFile):
    """`earlier` holds what it had."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        try:
            self.earlier, torn = read_results(self.pieces(), path)
            self.drop_end(torn)
        except BaseException:
            self.close()
            raise

    def append(self, result: Result) -> None:
        self.write(json.dumps(result.to_record()).encode() + b"\n")
