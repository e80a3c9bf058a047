import pytest
from typer.testing import CliRunner

from app.cli import cli


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a model whose posterior for mu has mean 9/4 and variance 1/4."""
    (tmp_path / "m.bug").write_text(
        "model {\n  for (i in 1:N) { y[i] ~ dnorm(mu, 1) }\n  mu ~ dnorm(0, 1)\n}"
    )
    (tmp_path / "d.R").write_text("N <- 3\ny <- c(1, 2, 6)\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STEPTUNE_SERVER", raising=False)
    return tmp_path


@pytest.fixture(params=["alone", "server"])
def where(request):
    """The flags that choose where the work is done."""
    return [] if request.param == "alone" else ["--server", request.getfixturevalue("service").url]


@pytest.fixture
def steptune(folder):
    """Runs a command in this process, and checks its exit code. A traceback fails the test."""

    def run(*arguments, code=0, stdin=None):
        result = CliRunner().invoke(cli, arguments, input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
