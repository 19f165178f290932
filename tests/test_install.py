"""The package works outside the checkout, installed either way. Installs what is committed."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_demo(source, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    run(sys.executable, "-m", "venv", "env")
    pip = tmp_path / "env/bin/pip"
    location = f"git+{ROOT.as_uri()}".replace("///", "//localhost/")  # older pips insist on a host
    if source == "wheel":
        run(pip, "wheel", "--no-deps", "-w", "dist", ROOT)
        location = next((tmp_path / "dist").glob("*.whl")).as_uri()
    run(pip, "install", "-c", ROOT / "constraints.txt", f"stream-kcore[demo] @ {location}")
    assert "24 of" in run(tmp_path / "env/bin/stream-kcore", "demo")
