"""Which tests `scripts/dev.py check` runs."""

import pytest

from flocksat.cpu.native import cache
from scripts import dev


def test_its_lists_name_files_and_cover_every_kernel():
    assert all((dev.ROOT / path).exists() for path in dev.BOUNDS_CHECKED)
    found = [set(dev.ROOT.glob(pattern)) for pattern in dev.KERNEL_FILES]
    sources = {(cache.ROOT / path).resolve() for path in cache.kernel_sources()}
    assert (all(found), sources - set().union(*found)) == (True, set())


def test_kernels_are_tested_until_they_have_passed_as_they_are(tmp_path, monkeypatch):
    def runs_the_bounds_checks(failing=None):
        def run(*arguments, **environment):
            seen.extend(environment)
            if failing in arguments:
                raise SystemExit(1)

        seen = []
        monkeypatch.setattr(dev, "run", run)
        dev.check()
        return "NUMBA_BOUNDSCHECK" in seen

    (kernel := tmp_path / "cpu" / "walker.py").parent.mkdir()
    kernel.write_text("1")
    for name, value in {"ROOT": tmp_path, "LAST_PASSED": tmp_path / "passed", "lint": int}.items():
        monkeypatch.setattr(dev, name, value)
    monkeypatch.setattr(dev.sys, "platform", "linux")
    assert [runs_the_bounds_checks(), runs_the_bounds_checks()] == [True, False]
    kernel.write_text("2")
    for failing in "pytest", "report":
        with pytest.raises(SystemExit):
            runs_the_bounds_checks(failing)
    assert [runs_the_bounds_checks(), runs_the_bounds_checks()] == [True, False]
    with pytest.raises(SystemExit):
        runs_the_bounds_checks("mkdocs")
