"""A program written against the first release keeps working. tests/api/make.py records what that release offered."""

import json
from base64 import b64encode
from pathlib import Path
from typing import Annotated

import flask
import pytest
import typer
from support import released
from support.samples import BASE, article, ndjson, zine
from support.servers import listening_mock
from support.surface import breaks, call_facts, command_facts, route_facts, surface

from openindex_ld import Finding, Index, OpenIndexError, Record, Report, create_app

RELEASED = json.loads((Path(__file__).parent / f"api/{released.COMMIT}.json").read_bytes())


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    (folder / "records.ndjson").write_text(ndjson(zine(), article(), zine("bad", title=...)), encoding="utf-8")
    with Index(folder / "store") as index:
        yield folder / "store", index, index.load(folder / "records.ndjson")


@pytest.fixture(scope="module")
def client(loaded):
    client = create_app(loaded[1]).test_client()
    client.environ_base["REMOTE_ADDR"] = "127.0.0.1"
    return client


def test_every_name_parameter_command_option_and_route_is_kept(loaded):
    assert breaks(RELEASED["surface"], surface(loaded[1])) == []


def test_results_have_their_documented_attributes(loaded):
    _, index, report = loaded
    given = {Report: report, Finding: report.findings[0], Record: index.get(f"{BASE}/zines/z")}
    for kind, value in given.items():
        assert isinstance(value, kind)
        assert [name for name in RELEASED["attributes"][kind.__name__] if not hasattr(value, name)] == []


@pytest.mark.parametrize(
    ("command", "name"), [(command, name) for command, names in RELEASED["formats"].items() for name in names]
)
def test_each_command_writes_each_of_its_formats(loaded, cli, command, name):
    Path("tap.csv").write_text("propertyID,mandatory\ndct:title,true\n", encoding="utf-8")
    query = "ASK {}" if name in ("table", "json", "xml", "csv", "tsv") else f"DESCRIBE <{BASE}/zines/z>"
    store = ["--store", loaded[0]]
    rest = {"export": [*store, "--output", "out"], "query": [*store, query], "shapes": ["tap.csv"], "audit": store}
    run = cli(command, *rest[command], "--format", name)
    assert run.status == 0, run.err
    assert run.out or Path("out").stat().st_size


def test_each_file_representation_and_facet_is_served(loaded, client):
    paths = [f"/{folder}/{name}" for folder, names in RELEASED["files"].items() for name in names]
    paths += [f"/articles/ai-1-a?format={name}" for name in RELEASED["names"]["representations"]]
    assert [path for path in paths if client.get(path).status_code != 200] == []
    for facet in RELEASED["names"]["facets"]:
        assert loaded[1].search(**{facet: "1066"})["total"] == 0
        assert client.get(f"/-/search?{facet}=1066", headers={"Accept": "application/json"}).json["total"] == 0


@pytest.mark.parametrize("variable", RELEASED["names"]["limits"])
def test_each_limit_is_read_from_its_variable(tmp_path, monkeypatch, variable):
    monkeypatch.setenv(variable, "plenty")
    with pytest.raises(OpenIndexError, match=variable):
        Index(tmp_path)


@pytest.mark.parametrize(
    ("variables", "header"),
    [({"TOKEN": "t"}, "Bearer t"), ({"USER": "u", "PASSWORD": "p"}, f"Basic {b64encode(b'u:p').decode()}")],
)
def test_an_engine_s_credentials_are_read_from_their_variables(loaded, monkeypatch, variables, header):
    sent = []

    def refuse(handler, body):
        sent.append(handler.headers["Authorization"])
        handler.reply(401, b"", WWW_Authenticate='Basic realm="sample"')

    for name, value in variables.items():
        monkeypatch.setenv(f"OPENINDEX_LD_ENGINE_{name}", value)
    with listening_mock(refuse) as (url, _), pytest.raises(OpenIndexError):
        loaded[1].push(f"{url}/sparql")
    assert header in sent


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (lambda a, b=1, *, c=2, **more: 0, None),
        (lambda a, b=1, d=0, *, e=0, c=2, **more: 0, None),
        (lambda a=0, b=1, c=2, **others: 0, None),
        (lambda a, b=1, **more: 0, "c is gone"),
        (lambda a, b=1, *, c=2: 0, "** is gone"),
        (lambda z, b=1, *, c=2, **more: 0, "a is gone"),
        (lambda a, d=0, b=1, *, c=2, **more: 0, "b: passed"),
        (lambda a, *, b=1, c=2, **more: 0, "b: passed"),
        (lambda a, /, b=1, *, c=2, **more: 0, "a: passed"),
        (lambda a, b=1, *, c=3, **more: 0, "c: default was 2, and is 3"),
        (lambda a, b, *, c=2, **more: 0, "b: required"),
        (lambda a, b=1, *, c=2, d, **more: 0, "d is new and required"),
    ],
)
def test_the_comparison_tells_a_break_of_a_function_from_an_addition(changed, words):
    found = breaks(dict(call_facts("f", lambda a, b=1, *, c=2, **more: 0)), dict(call_facts("f", changed)))
    assert words in "\n".join(found) if words else found == []


def command(flags=("--port", "-p"), default=80, envvar="PORT", min=1, kind=int, extra=None):
    def run(path: str, port: Annotated[kind, typer.Option(*flags, envvar=envvar, min=min)] = default): ...

    def longer(path: str, port: Annotated[kind, typer.Option(*flags, envvar=envvar, min=min)] = default, new=extra): ...

    app = typer.Typer(add_completion=False)
    app.command()(run if extra is None else longer)
    return dict(command_facts("run", typer.main.get_command(app)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"flags": ("--socket", "--port", "-p"), "envvar": ["SOCKET", "PORT"], "min": 0, "kind": float}, None),
        ({"extra": typer.Option("x")}, None),
        ({"extra": typer.Argument("x")}, None),
        ({"flags": ("--socket", "-p")}, "--port is gone"),
        ({"flags": ("--port",)}, "-p is gone"),
        ({"default": 81}, "default was 80, and is 81"),
        ({"envvar": "SOCKET"}, "variables was"),
        ({"min": 2}, "min was 1, and is 2"),
        ({"extra": typer.Option(...)}, "--new is new and required"),
        ({"extra": typer.Argument(...)}, "argument 2 is new and required"),
    ],
)
def test_the_comparison_tells_a_break_of_a_command_from_an_addition(changes, words):
    found = breaks(command(), command(**changes))
    assert words in "\n".join(found) if words else found == []


def test_the_comparison_tells_a_break_of_a_route_or_class_from_an_addition():
    def routes(rules):
        web = flask.Flask(__name__, static_folder=None)
        for rule, methods in rules.items():
            web.add_url_rule(rule, rule, methods=methods)
        return dict(route_facts(web))

    old = routes({"/a/<name>": ["GET", "POST"]})
    assert breaks(old, routes({"/a/<key>": ["GET", "POST", "PUT"], "/b": ["GET"]})) == []
    assert breaks(old, routes({"/b/<name>": ["GET", "POST"]})) == ["route /a/{} is gone"]
    assert "methods was" in breaks(old, routes({"/a/<name>": ["GET"]}))[0]
    old = RELEASED["surface"]
    assert breaks(old, old | {"openindex-ld new": {}, "openindex-ld new > argument 1": {"required": True}}) == []
    assert "QueryError: bases" in breaks(old, old | {"QueryError": {"bases": ["Exception", "BaseException"]}})[0]
