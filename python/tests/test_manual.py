"""The Python code in the manual runs, and prints what its comments say."""

import re
from pathlib import Path

import pytest
from support import CHECKOUT, python

import libmoi

PAGES = [CHECKOUT / "README.md", CHECKOUT / "python" / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
TEXTS = {str(page.relative_to(CHECKOUT)): page.read_text() for page in PAGES}


@pytest.mark.parametrize("page", [page for page, text in TEXTS.items() if "```python" in text])
def test_the_blocks_of_a_page_run_one_after_the_other(page: str, tmp_path: Path) -> None:
    code = "".join(re.findall(r"```python\n(.*?)```", TEXTS[page], re.DOTALL))
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    # Ipopt prints lines of its own, so the page's lines get a mark.
    marked = re.sub(r"^print\(", "print('\\\\n>', ", code, flags=re.MULTILINE)
    printed = re.findall(r"^> (.*)$", python("-c", marked, cwd=tmp_path), re.MULTILINE)
    assert promised
    assert printed == promised


def test_every_public_name_is_described() -> None:
    page = TEXTS["docs/languages.md"]
    members = [name for name in [*dir(libmoi.Model), *dir(libmoi.Solution)] if not name.startswith("_")]
    assert [name for name in [*libmoi.__all__, *members] if not re.search(rf"[`.]{name}\b", page)] == []
