"""What the documentation shows is what the product does."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.processes import Service

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), flags=re.S)


def test_the_readme_s_commands_give_what_it_shows(tmp_path):
    (lines,) = (block.splitlines() for block in blocks("README.md", "console"))
    commands = [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
    shown = [line for line in lines if not line.startswith("$ ")]
    with Service(f"sqlite:///{tmp_path}/readme.db") as service:
        script = "\necho\n".join(commands).replace("http://127.0.0.1:8000", service.url)
        environment = os.environ | {"no_proxy": "127.0.0.1"}
        done = subprocess.run(
            ["sh", "-ec", script], cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120
        )
    printed = [line for line in done.stdout.splitlines() if line.strip()]
    assert len(printed) == len(shown) == 3, done.stdout + done.stderr
    for pattern, line in zip(shown, printed, strict=True):
        assert re.fullmatch(".*".join(map(re.escape, pattern.split("…"))), line), line


def test_the_library_page_runs():
    names = {}
    for block in blocks("docs/library.md", "python"):
        exec(block, names)
    assert names["result"].draws["mu"].mean() == pytest.approx(14.1 / 3.01, abs=0.03)
    assert names["longer"].progress.draws == 500


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
