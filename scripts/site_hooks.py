"""For MkDocs: the pages at the project's root join the site, and links to source become text."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
_AT_THE_ROOT = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
}
_LEAVING_LINK = re.compile(r"\[([^]]+)\]\(\.\./([^)]+)\)")
_LINK_FROM_THE_ROOT = re.compile(r"(?<=\]\()(docs/)?")


def on_files(files: Files, config: Any) -> Files:
    for name, page in _AT_THE_ROOT.items():
        text = (ROOT / name).read_text("utf-8")
        moved = _LINK_FROM_THE_ROOT.sub(lambda found: "" if found[1] else "../", text)
        files.append(File.generated(config, page, content=moved))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    def replaced(link: re.Match[str]) -> str:
        return f"[{link[1]}]({_AT_THE_ROOT[link[2]]})" if link[2] in _AT_THE_ROOT else link[1]

    return _LEAVING_LINK.sub(replaced, markdown)
