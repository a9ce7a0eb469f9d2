"""The package as others get it: built from the last commit, and run away from the checkout."""

import ast
import json
import re
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile
from importlib.metadata import packages_distributions

import pytest

from tests import workers
from tests.needs import ROOT, need
from tests.services import on
from tests.traffic import order, sample

PACKAGES = ("twin", "control", "stream")


def test_the_declared_dependencies_are_the_imported_ones_and_are_bounded():
    def plain(name):
        return re.match(r"[\w-]+", name)[0].lower().replace("_", "-").removesuffix("-cpu")

    modules = {
        name.partition(".")[0]
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if hasattr(node, "module") else [n.name for n in node.names])
    } - {*PACKAGES, *sys.stdlib_module_names}
    owners = packages_distributions()
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {plain(owners[module][0]) for module in modules} == set(map(plain, declared))
    assert [plain(each) for each in declared if ",<" not in each] == ["xarray"]


@pytest.mark.kafka
@pytest.mark.timeout(900)
def test_a_wheel_installed_with_no_constraints_gives_advice_on_kafka(
    tmp_path, bus, start_worker, monkeypatch, bulker_file, storm_grib
):
    need(shutil.which("git") and (ROOT / ".git").exists(), "git, and a clone")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PIP_CONSTRAINT", raising=False)

    def run(*command):
        return subprocess.check_output(list(map(str, command)), text=True)

    pip = (sys.executable, "-m", "pip", "--quiet")
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", f"git+{ROOT.as_uri()}")
    (wheel,) = tmp_path.glob("*.whl")
    committed = run("git", "-C", ROOT, "ls-tree", "-r", "--name-only", "HEAD", *PACKAGES).split()
    assert set(committed) <= set(zipfile.ZipFile(wheel).namelist())

    venv.create(tmp_path / "venv")
    run(*pip, "--python", tmp_path / "venv/bin/python", "install", "--no-compile", wheel)
    shiptwin = tmp_path / "venv/bin/shiptwin"
    monkeypatch.setattr(workers, "SHIPTWIN", shiptwin)
    worker = start_worker(bus)
    (tmp_path / "order.json").write_text(json.dumps(order("9000001")))
    (tmp_path / "log.json").write_text(json.dumps([sample(n, "9000001") for n in range(12)]))
    run(shiptwin, "send", storm_grib, bulker_file, "order.json", "log.json", *on(bus))
    advice = workers.until(lambda: workers.published(bus, "ship.advice"), "advice", 600)
    assert advice[0]["power_kw"] > 0 and "degraded" not in advice[0]["statuses"]
    assert worker.stop() == 0

    short = ("--from", "45,-20", "--to", "45,-20.5", "--report", "demo.html", "--json")
    assert json.loads(run(shiptwin, "demo", *short))["arrived"]
