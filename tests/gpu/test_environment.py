"""What a search says of a GPU that it cannot use."""

import functools

import pytest

from flocksat.gpu import environment
from tests.support import random_clauses, write_cnf


@pytest.mark.parametrize(
    ("has_driver", "option", "is_told"),
    [(True, "", True), (False, "", False), (True, "--backend=cpu", False)],
)
def test_a_driver_without_the_packages(command, tmp_path, monkeypatch, has_driver, option, is_told):
    monkeypatch.setattr(environment, "has_driver", lambda: has_driver)
    monkeypatch.setattr(environment, "missing_packages", lambda: ["cupy"])
    for name in "may_have_devices", "has_only_a_driver":
        anew = functools.cache(getattr(environment, name).__wrapped__)
        monkeypatch.setattr(environment, name, anew)
    write_cnf(tmp_path / "f.cnf", random_clauses(1, 30, 100, planted=True))
    code, printed, *_ = command(f"f.cnf --walker=probsat {option}")
    assert code == 10
    assert ("the extra cuda12 or cuda13 would let it race" in printed) == is_told
