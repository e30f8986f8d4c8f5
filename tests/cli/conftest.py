import shutil
import sys
from types import SimpleNamespace

import pytest

from beeplug.cli import main
from tests.support import EXAMPLES


@pytest.fixture
def beeplug(capsys, monkeypatch, tmp_path):
    for name in ("orders.csv", "workshop.xlsx", "metal_shop.json"):
        shutil.copy(EXAMPLES / name, tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["beeplug", *line.split()])
        with pytest.raises(SystemExit) as end:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=end.value.code, out=out, err=err)

    return run
