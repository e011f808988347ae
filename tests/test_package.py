"""The package as users install it, away from the checkout."""

import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.server import ROOT, Client, Server


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def built_wheel(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(_folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_the_installed_demo_runs_beside_unrelated_app_and_alembic_folders(tmp_path, source, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    environment = tmp_path / "environment"
    venv.create(environment)
    # It borrows the dependencies, but not the checkout: a path named in a .pth file is not searched for more.
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = ("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    run(environment / "bin" / "python", *install, source(tmp_path / "dist"))

    elsewhere = tmp_path / "elsewhere"
    for name in ("app", "alembic"):
        (elsewhere / name).mkdir(parents=True)
        (elsewhere / name / "__init__.py").write_text("raise SystemExit('the wrong package was imported')")
    (elsewhere / "alembic.ini").write_text("not ours")

    program = [environment / "bin" / "wearwise"]
    with Server(tmp_path, "--demo", program=program, cwd=elsewhere, admin_key=None) as server:
        key = (tmp_path / "data" / "admin.key").read_text().strip()
        api = Client(server.url, key)
        raised = api.items("/v1/recommendations", system_id="demo-cooling")
        assert raised
        assert all(text in server.output() for text in (key, raised[0]["title"]))
        assert len(api.solve("/v1/systems/demo-cooling/reviews")["recommendations"]) == len(raised)
        assert api.get("/docs").status_code == 200
