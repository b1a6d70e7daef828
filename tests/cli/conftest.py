import pytest

from lptrend.cli import main
from tests.cli.samples import Y


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds in.csv, and give its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    Y.to_csv("in.csv")

    def run(line, *more):
        try:
            status = main([*line.split(), *more])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
