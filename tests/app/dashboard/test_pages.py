import re
from importlib.resources import files
from pathlib import Path

import pytest

from tests.support.api import problem

STATIC = Path(str(files("app.dashboard"))) / "static"


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_and_all_it_loads_come_from_the_package(client, path):
    page = client.get(path)
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|http|\*", policy)
    addresses = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
    assert len(addresses) >= 4
    for address in addresses:
        assert "//" not in address
        assert client.get(f"/{address}").status_code == 200, address


def test_no_script_of_ours_turns_text_into_markup():
    scripts = list((STATIC / "js").rglob("*.js"))
    assert scripts
    for script in scripts:
        assert not re.search(
            r"innerHTML|outerHTML|insertAdjacentHTML|document\.write", script.read_text("utf-8")
        )


@pytest.mark.parametrize("path", ["nothing.js", "js", "%2e%2e/routes.py", "a%00b"])
def test_only_the_static_files_are_served(client, path):
    problem(client.get(f"/static/{path}"), 404)
