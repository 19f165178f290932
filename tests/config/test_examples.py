import re
from itertools import pairwise
from pathlib import Path

import pytest

from stream_kcore.config import Config, load_config
from stream_kcore.config.schema import setting_names

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
ROWS = dict(re.findall(r"^\| `([a-z_]+\.[a-z_.]+|kafka\.client)` \| ([^|]*) \|", PAGE, re.MULTILINE))


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    for name in ("KAFKA_USERNAME", "KAFKA_PASSWORD", "STREAM_KCORE_HTTP_TOKEN"):
        monkeypatch.setenv(name, "secret")


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.name)
def test_each_example_loads_and_is_listed(path):
    assert load_config(path).alerts
    assert f"configs/{path.name}" in PAGE


def test_the_local_example_shows_the_defaults():
    shown = load_config(ROOT / "configs/local.toml", ["http.listen=", "alerts=[]"])
    assert shown == Config()


def test_the_page_names_every_setting_and_no_other():
    assert set(ROWS) == set(setting_names(Config))


def test_the_page_gives_the_true_defaults():
    stated = {name: text.strip("`") for name, text in ROWS.items() if text.startswith("`")}
    assert len(stated) > 30
    assert load_config(None, [f"{name}={text}" for name, text in stated.items()]) == Config()


@pytest.mark.parametrize("page", ["configuration.md", "windows.md"])
def test_the_documented_files_load(page, tmp_path):
    examples = toml_blocks((ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert examples
    for example in examples:
        (tmp_path / "example.toml").write_text(example)
        assert load_config(tmp_path / "example.toml") != Config()


def test_each_documented_flag_changes_the_first_example(tmp_path):
    (tmp_path / "example.toml").write_text(toml_blocks(PAGE)[0])
    flags = re.findall(r"^\| `--set '?(.*?)'?` \|", PAGE, re.MULTILINE)
    configs = [load_config(tmp_path / "example.toml", flags[:count]) for count in range(len(flags) + 1)]
    assert flags and all(before != after for before, after in pairwise(configs))


def toml_blocks(text):
    return re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
