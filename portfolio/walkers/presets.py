"""Named sets of parameter values, kept in presets.toml."""

import functools
import tomllib
from pathlib import Path
from typing import Any


@functools.cache
def _all_presets() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def presets_of(algorithm: str) -> dict[str, str]:
    presets: dict[str, str] = _all_presets().get(algorithm, {})
    return presets
