"""The examples of docs/own-sampler.md, which end in their own assertions."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[3] / "docs" / "own-sampler.md"
OVER_HTTP, *IN_PYTHON = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


def run(example):
    assert "\nassert " in example
    exec(compile(example, PAGE.name, "exec"), {})


def test_the_loop_over_http(service):
    assert "http://127.0.0.1:8000" in OVER_HTTP
    run(OVER_HTTP.replace("http://127.0.0.1:8000", service.url))


@pytest.mark.parametrize("example", IN_PYTHON, ids=["tuner", "protocol"])
def test_the_library_examples(example):
    run(example)
