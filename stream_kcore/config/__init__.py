"""Settings: a TOML file, `--set` overrides, and secrets from the environment."""

from stream_kcore.config.load import load_config
from stream_kcore.config.root import Config

__all__ = ["Config", "load_config"]
