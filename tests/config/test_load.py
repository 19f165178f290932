import re
import traceback

import pytest

from kcore_connectors.errors import InputError
from stream_kcore.config import load_config

SECRET = "hunter2-Zq"


@pytest.fixture
def toml(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "job.toml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def problem(path=None, *overrides):
    with pytest.raises(InputError) as caught:
        load_config(path, overrides)
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    return str(caught.value)


def client(config):
    return {key: value.get_secret_value() for key, value in config.kafka.client.items()}


def test_flags_win_over_the_file_and_later_flags_over_earlier(toml):
    path = toml('[window]\nmax_events = 5\nspan = "1d"\nretention = "2d"\n')
    window = load_config(path, ["window.max_events=6", "window.max_events=7", "window.retention="]).window
    assert (window.max_events, window.span, window.retention) == (7, 86_400_000, None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads(toml, encoding):
    assert load_config(toml('[job]\r\nname = "a"\r\n', encoding)).job.name == "a"


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("job.name=123", "123"),
        ("job.name=true", "true"),
        ('job.name="quoted"', "quoted"),
        ("kafka.brokers=a:1,b:2", "a:1,b:2"),
        ("http.listen=[::1]:80", "[::1]:80"),
        ("files.comments=#%", "#%"),
        ("window.max_events=1_000", 1000),
        ("window.retention=90d", 90 * 86_400_000),
        ('window.max_wait="1s"', 1000),
        ("operators.matching=true", True),
        ("operators.cliques=[3, 4]", [3, 4]),
        ("operators.cliques=3,4", [3, 4]),
        ("operators.cliques=3", [3]),
        ("operators.cliques=", []),
        ("coreness.mode=plds-opt", "plds-opt"),
        ("coreness.lambda=6", 6),
        ("input.ops.add=1,follow", ("1", "follow")),
    ],
)
def test_a_flag_is_read_as_its_setting_needs(override, expected):
    value = load_config(None, [override]).model_dump(by_alias=True)
    for part in override.partition("=")[0].split("."):
        value = value[part]
    assert value == expected


def test_alert_rules_can_be_given_and_edited_by_flags():
    flags = ['alerts=[{name="a", kind="enters-core", k=3}]', "alerts.0.k=5"]
    flags += ["alerts.1.name=b", "alerts.1.kind=watch", "alerts.1.vertices=17,007,bob"]
    first, second = load_config(None, flags).alerts
    assert (first.k, second.vertices) == (5, (17, "007", "bob"))


@pytest.mark.parametrize("spelling", ['"sasl.username"', "sasl.username"])
def test_dotted_librdkafka_keys_work_in_files_and_flags(toml, spelling):
    path = toml(f'[kafka.client]\n{spelling} = "file"\nlinger.ms = 5\n')
    config = load_config(path, ["kafka.client.sasl.username=x", "kafka.client.sasl.password=007#=a"])
    assert client(config) == {"sasl.username": "x", "linger.ms": "5", "sasl.password": "007#=a"}


def test_secrets_come_from_the_environment_and_stay_out_of_reprs(toml, monkeypatch):
    monkeypatch.setenv("PASSWORD", SECRET)
    path = toml('[kafka.client]\n"sasl.password" = "${PASSWORD}"\n"sasl.username" = "$${PASSWORD}$$x"\n')
    config = load_config(path, ["http.token=${PASSWORD}"])
    assert client(config) == {"sasl.password": SECRET, "sasl.username": "${PASSWORD}$$x"}
    assert config.http.token.get_secret_value() == SECRET
    assert SECRET not in f"{config} {config!r} {config.model_dump()} {config.model_dump_json()}"


def test_an_unset_variable_is_named(toml, monkeypatch):
    monkeypatch.delenv("ABSENT", raising=False)
    message = problem(toml('[http]\ntoken = "${ABSENT}"'))
    assert re.fullmatch(r"http.token: the environment variable ABSENT is not set \(in .*job.toml\)", message)


@pytest.mark.parametrize(
    "override",
    [
        f"http.token={SECRET} x",
        f"http.tokn={SECRET}",
        f"kafka.client={SECRET}",
        f"kafka.clients.sasl.password={SECRET}",
        f"kafka.client.sasl.password:{SECRET}",
        f"kafka.client.group.id={SECRET}",
        "window.retention=${PASSWORD}",
        "window.retention=x${PASSWORD}y",
        "job.name=${LONG}",
    ],
)
def test_errors_never_show_a_secret(override, monkeypatch):
    monkeypatch.setenv("PASSWORD", SECRET)
    monkeypatch.setenv("LONG", f"{SECRET}!" * 20)
    assert f"--set {re.match(r'[a-z.]+', override)[0]}" in problem(None, override)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("window.retension", "window.retention"),
        ("windows.retention", "window.retention"),
        ("retention", "window.retention"),
        ("coreness.retention", "window.retention"),
        ("operators.colouring", "operators.coloring"),
        ("coreness.lamda", "coreness.lambda"),
        ("output.dead-letters", "output.dead_letters"),
        ("input.feilds.u", "input.fields.u"),
        ("Window.Span", "window.span"),
    ],
)
def test_a_mistyped_key_names_the_nearest_one_and_its_source(toml, typed, meant):
    expected = f"unknown setting {typed}; did you mean {meant}?"
    assert problem(None, f"{typed}=1") == f"{expected} (in --set {typed})"
    path = toml(f"{typed} = 1")
    assert problem(path, "job.name=a") == f"{expected} (in {path})"


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("log.zzz=1", "log has level, format"),
        ("window.max_events=0", "window.max_events: should be greater than or equal to 1"),
        ("window.retention=90", 'such as "90d"'),
        ("window.span=0s", "greater than 0"),
        ("window.idle_advance=1s", "needs window.retention"),
        ("coreness.mode=fast", "'refined', 'plds', 'plds-opt' or 'exact'"),
        ("coreness.delta=nan", "coreness.delta"),
        ("operators.cliques=3,9", "operators.cliques.1"),
        ("window=3", "window: should be a table"),
        ("window.max_events", "write section.key=value"),
        ("alerts.2.k=1", "the next one of alerts is 0"),
        ("alerts.k=1", "alerts: should be a list"),
        ('alerts=[{name="a", kind="jump", witin="1d"}]', "did you mean alerts.0.within?"),
        ('alerts=[{name="a", kind="clique-surge", size=3, amount=1, within="1d"}]', "add 3 to operators"),
        ("output.matching=mates", "needs operators.matching"),
        ("output.colors=colors", "needs operators.coloring"),
        ("output.alerts=edges", "is the input topic"),
    ],
)
def test_a_bad_value_says_what_is_wrong(override, expected):
    assert expected in problem(None, override)


def test_all_problems_are_reported_at_once(toml):
    lines = problem(toml("[window]\nspam = 1"), "log.level=loud").splitlines()
    assert [line.rpartition(" (in ")[2].split("/")[-1] for line in lines] == ["job.toml)", "--set log.level)"]


def test_an_unreadable_file_is_named_with_the_cause(toml, tmp_path):
    assert "none.toml: No such file" in problem(tmp_path / "none.toml")
    assert re.search(r"job.toml is not valid TOML.*line 2", problem(toml(f"[http]\ntoken = {SECRET}")))
    assert "not UTF-8 text (at line 2)" in problem(toml("\n# café", "latin-1"))
    assert "over the limit" in problem(toml("#" * (17 << 20)))
