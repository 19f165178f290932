"""The time until `replay` has finished a first batch, with no compiled kernels and with them."""

import os
import subprocess
import sys
import tempfile

from benchmarks.common import median_of, table, timed

EVERYTHING = ["operators.matching=true", "operators.cliques=[3,4]", "operators.coloring=true"]
EVERYTHING += ["window.retention=1d"]


def seconds(cache, *arguments):
    command = [sys.executable, "-m", "stream_kcore", *arguments]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    edges = b"1 2 1500000000\n2 3 1500000001\n"
    return timed(subprocess.run, command, input=edges, env=environment, capture_output=True, check=True)


def row(name, *arguments):
    with tempfile.TemporaryDirectory() as cache:
        cold = seconds(cache, *arguments)
        return [name, f"{cold:.1f} s", f"{median_of(3, lambda: seconds(cache, *arguments)):.1f} s"]


def rows():
    yield row("`--help`", "--help")
    yield row("The defaults", "replay", "-")
    chain = [f"--set={setting}" for setting in EVERYTHING]
    yield row("With matching, cliques, colouring and retention", "replay", "-", *chain)
    yield row("The same in `exact` mode", "replay", "-", *chain, "--set=coreness.mode=exact")


if __name__ == "__main__":
    table("Start-up", ["Run", "Cold", "Warm"], rows())
