import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_commands_print_what_the_page_shows(graphs, tmp_path):
    for source in (ROOT / "configs", graphs / "sx-mathoverflow.txt.gz"):
        (tmp_path / source.name).symlink_to(source.resolve())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    page = (ROOT / "docs/walkthrough.md").read_text(encoding="utf-8").replace("\\\n", "")
    steps = re.findall(r"^\$ (.*)\n((?:[^$`\n].*\n)*)", page, re.MULTILINE)
    assert len(steps) > 3
    for command, shown in steps:
        environment = os.environ | {"PATH": path, "LC_ALL": "C"}
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode, done.stdout) == (0, shown), f"{command}\n{done.stderr}"
    assert (tmp_path / "report.html").stat().st_size
