"""The `__main__.py` of a bundle. It needs only Python's own library.

python3 BUNDLE ARGUMENTS...   run `flocksat ARGUMENTS...`
python3 BUNDLE --site         print the folder to put on PYTHONPATH, for programs of your own
"""

import json
import os
import platform
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def unpacked(name: str) -> Path:
    """Beside the kernels. Many ranks may do this at once, and the first to finish wins."""
    caches = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    cache = Path(os.environ.get("FLOCKSAT_CACHE_DIR") or f"{caches}/flocksat").expanduser()
    if not (site := cache.absolute() / f"bundle-{name}").exists():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as draft:
            with tarfile.open(HERE / "site.tar.xz", "r|xz") as archive:
                # Python has such filters only from 3.11.4 on.
                archive.extraction_filter = getattr(tarfile, "data_filter", None)
                archive.extractall(Path(draft, "site"))
            try:
                Path(draft, "site").rename(site)
            except OSError:
                if not site.exists():
                    raise
    return site


def main() -> None:
    made_for = json.loads((HERE / "bundle.json").read_text("utf-8"))
    theirs = f"Python {made_for['python']} on {made_for['machine']}"
    ours = "Python {}.{} on {machine}".format(*sys.version_info, machine=platform.machine())
    if ours != theirs:
        sys.exit(f"flocksat: error: this bundle is for {theirs}, not for {ours}")
    try:
        site = unpacked(made_for["id"])
    except (OSError, EOFError, tarfile.TarError) as error:
        cure = "copy it again, or set FLOCKSAT_CACHE_DIR to a writable folder"
        sys.exit(f"flocksat: error: the bundle cannot be unpacked ({error}); {cure}")
    if sys.argv[1:] == ["--site"]:
        print(site)
        return
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    # With -P, nothing in the working folder can take the place of a package.
    command = [sys.executable, "-P", "-m", "flocksat", *sys.argv[1:]]
    os.execve(sys.executable, command, os.environ | {"PYTHONPATH": path})


if __name__ == "__main__":
    main()
