import shutil
import zipfile

from tests.support import ROOT, python

USE = """
import beeplug, problems, tuning
assert (problems.MINE, tuning.MINE) == (True, True)
assert "site" in beeplug.tuning.__file__
print(beeplug.problems.load("ta01").best_known.cost, (beeplug.algorithms.presets.SHIPPED / "ba.json").exists())
"""


def test_a_wheel_from_the_sdist_holds_only_beeplug_and_works_beside_a_users_modules(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT,
        source,
        symlinks=True,
        ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "results"),
    )
    python("-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(tmp_path / "site")
    expected = {
        f"{'' if folder == 'beeplug' else 'beeplug/'}{path.relative_to(source)}"
        for folder in ("beeplug", "problems", "tuning")
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    assert names == expected
    for name in ("problems.py", "tuning.py"):
        (tmp_path / name).write_text("MINE = True\n")
    assert python("-c", USE, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site")).stdout == "1231 True\n"
