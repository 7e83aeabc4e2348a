"""FlockSAT installs three top-level packages, which a user's file of the same name would hide."""

import importlib.util
import os


def require_own_modules() -> None:
    """Raises ImportError, and runs none of the user's code."""
    for name in "portfolio", "gpu", "cpu":
        spec = importlib.util.find_spec(name)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        ours = os.path.join(os.path.dirname(os.path.dirname(__file__)), name, "__init__.py")
        if found and os.path.realpath(found) != os.path.realpath(ours):
            found = found.removesuffix(os.sep + "__init__.py")
            raise ImportError(f"{found} hides FlockSAT's own package '{name}'; please rename it")
