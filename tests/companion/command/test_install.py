"""The installed package, away from the checkout."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from mtg1.companion.command import runner
from mtg1.companion.results import store
from oracles import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
SCRIPTS = "Scripts" if os.name == "nt" else "bin"


def run(*command, status=0, **options):
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def reproduce_in_a_hostile_place(tmp_path, environment):
    """Returns a function that runs the installed `mtg1 reproduce`, and the folder it filled."""
    rival = tmp_path / "jupyter/kernels/python3"
    rival.mkdir(parents=True)
    (rival / "kernel.json").write_bytes(
        json.dumps({"argv": ["false"], "display_name": "rival", "language": "python"}).encode()
    )
    env = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "PYTHONPATH", "MTG1_HOME")}
    env |= {
        "LC_ALL": "C",
        "JUPYTER_PATH": str(tmp_path / "jupyter"),
        "JUPYTER_PREFER_ENV_PATH": "0",
    }
    out = tmp_path / "résultats été 队列"

    def command(*flags, status=0):
        return run(
            environment / SCRIPTS / "mtg1",
            "reproduce",
            "--out",
            out.name,
            *flags,
            status=status,
            cwd=tmp_path,
            env=env,
        )

    assert "simulated 52 of 52" in command("--customers", "20000", "--seed", "7")
    results = store.load(out)
    assert (results.customers, results.seed) == (20_000, 7)
    assert {p.name for p in out.glob("figures/*")} == {p.name for p in ROOT.glob("figures/*")}
    for name, shipped in store.notebooks(ROOT).items():
        made = runner.read(out / "notebooks" / name)
        assert [c.source for c in made.cells] == [c.source for c in runner.read(shipped).cells]
        assert all(c.execution_count for c in made.cells if c.cell_type == "code")
        assert tmp_path.name not in (out / "notebooks" / name).read_text(encoding="utf-8")
    assert "20,000 customers with seed 7" in (
        out / "notebooks/08_numerical_results.ipynb"
    ).read_text(encoding="utf-8")
    return command, out


def test_the_wheel_does_the_whole_job_and_checks_it(tmp_path):
    """The new environment borrows our dependencies, so that this needs no network."""
    environment = tmp_path / "new env"
    venv.create(environment)
    python = environment / SCRIPTS / "python"
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
        wheel(tmp_path),
    )
    site = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (site / "borrowed.pth").write_bytes(os.fsencode(sysconfig.get_path("purelib")))
    assert str(site) in run(python, "-c", "import mtg1; print(mtg1.__file__)", cwd=tmp_path)

    command, out = reproduce_in_a_hostile_place(tmp_path, environment)
    path = out / "data/results/figure3.csv"
    path.write_bytes(
        path.read_bytes().replace(b"analysis,primary,0.10,1.56", b"analysis,primary,0.10,1.57")
    )
    verdicts = re.findall(r"^(Fig\. \d|Table I): (\w+)", command("--check", status=1), re.MULTILINE)
    assert verdicts == [
        ("Fig. 1", "ok"),
        ("Fig. 2", "ok"),
        ("Fig. 3", "DIFFERS"),
        ("Table I", "ok"),
    ]


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_real_install(tmp_path, source):
    environment = tmp_path / "new env"
    venv.create(environment, with_pip=True)
    target = wheel(tmp_path) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(environment / SCRIPTS / "python", "-m", "pip", "install", target, cwd=tmp_path)
    command, _ = reproduce_in_a_hostile_place(tmp_path, environment)
    assert command("--check").count(": ok") == 4


def test_importing_loads_no_plotting_and_no_jupyter():
    loaded = run(sys.executable, "-c", "import mtg1, sys; print(*sys.modules)").split()
    assert "mtg1.solving" in loaded
    assert not [
        name for name in loaded if re.match("matplotlib|IPython|ipy|jupyter|nb|papermill", name)
    ]


def test_environment_yml_and_the_lock_file_are_in_step_with_pyproject():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    python = f"python{PROJECT['requires-python']}"
    assert conda == [python, *PROJECT["dependencies"], "pip", {"pip": ["--editable ."]}]
    lines = (ROOT / "requirements.lock").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line) for line in lines]
    assert not any(pin.url for pin in pins)
    for needed in map(
        Requirement, sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
    ):
        versions = [
            str(pin.specifier).removeprefix("==") for pin in pins if pin.name == needed.name
        ]
        assert versions and all(version in needed.specifier for version in versions), needed
