"""All the sections together."""

from pydantic import ConfigDict, Field

from stream_kcore.config.alerts import AlertRule
from stream_kcore.config.base import Section
from stream_kcore.config.files import FilesConfig
from stream_kcore.config.graph import CorenessConfig, OperatorsConfig
from stream_kcore.config.http import HttpConfig
from stream_kcore.config.input import InputConfig
from stream_kcore.config.job import CheckpointConfig, JobConfig, KafkaConfig, OutputConfig
from stream_kcore.config.log import LogConfig
from stream_kcore.config.window import WindowConfig


class Config(Section):
    model_config = ConfigDict(hide_input_in_errors=True)

    job: JobConfig = Field(default_factory=JobConfig)
    kafka: KafkaConfig = Field(default_factory=KafkaConfig)
    input: InputConfig = Field(default_factory=InputConfig)
    output: OutputConfig = Field(default_factory=OutputConfig)
    window: WindowConfig = Field(default_factory=WindowConfig)
    coreness: CorenessConfig = Field(default_factory=CorenessConfig)
    operators: OperatorsConfig = Field(default_factory=OperatorsConfig)
    checkpoint: CheckpointConfig = Field(default_factory=CheckpointConfig)
    http: HttpConfig = Field(default_factory=HttpConfig)
    files: FilesConfig = Field(default_factory=FilesConfig)
    log: LogConfig = Field(default_factory=LogConfig)
    alerts: list[AlertRule] = Field(default_factory=list)
