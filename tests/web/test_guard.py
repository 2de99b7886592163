"""What the server refuses, over real HTTP."""

import http.client
import json
import socket
from urllib.parse import urlsplit

import psutil
import pytest

from hpsots import InputError
from hpsots.web.server import serving


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("served")
    (root / "secret.csv").write_text("secret")
    (root / "work/results").mkdir(parents=True)
    (root / "work/results/planted.html").write_text("<script>fetch('../../views/state')</script>")
    (root / "work/letter.docx").write_text("secret")
    return root / "work"


@pytest.fixture(scope="module")
def address(folder):
    with serving(folder) as found:
        yield urlsplit(found)


def ask(address, path, body=None, **headers):
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    connection.request(
        "GET" if body is None else "POST", path if path.startswith("/") else address.path + path, body, headers
    )
    response = connection.getresponse()
    return response.status, response.read().decode(), response.headers


def test_it_listens_on_loopback_alone(address):
    listening = [own.laddr for own in psutil.Process().net_connections("inet") if own.laddr.port == address.port]
    assert {own.ip for own in listening} == {"127.0.0.1"}


def test_every_address_needs_the_token(address):
    assert ask(address, "views/state")[0] == ask(address, "")[0] == 200
    for path in (
        "/",
        "/views/state",
        f"{address.path[:-2]}/views/state",
        f"{address.path[:-1]}x/",
        f"/x{address.path}",
        "/%ff",
    ):
        status, text, _ = ask(address, path)
        assert status == 403 and address.path.strip("/") not in text


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ],
)
def test_another_host_or_origin_changes_nothing(address, folder, headers):
    assert ask(address, "actions/open-sample", '{"name": "problem.yaml"}', **headers)[0] == 403
    assert ask(address, "views/state", **headers)[0] == 403
    assert not (folder / "samples").exists()


def test_only_the_folders_results_and_inputs_are_handed_out(address, folder):
    ask(address, "actions/set-values", json.dumps({"changes": [[["min_pressure"], "20"]]}))
    for name in (
        "../secret.csv",
        "%2e%2e/secret.csv",
        str(folder.parent / "secret.csv"),
        "letter.docx",
        ".workbench/drafts.json",
        "a%00.csv",
        "results",
    ):
        status, text, _ = ask(address, f"files/{name}")
        assert status in (400, 404) and text != "secret", name
    status, text, headers = ask(address, "files/problem.yaml")
    assert (status, text) == (200, "min_pressure: 20\n") and headers["Content-Disposition"].startswith("attachment")
    policy = ask(address, "files/results/planted.html")[2]["Content-Security-Policy"]
    assert policy.startswith("sandbox") and "allow-same-origin" not in policy


def test_an_upload_stays_in_the_folder_and_must_be_an_input(address, folder):
    assert json.loads(ask(address, "upload?name=../../up.csv", "a,b")[1])["file"] == "up.csv"
    assert (folder / "up.csv").read_text() == "a,b"
    assert "File, Export, Network" in ask(address, "upload?name=town.NET", "x")[1]
    assert ask(address, "upload?name=page.html", "x")[0] == 400


@pytest.mark.parametrize(
    ("path", "size"), [("upload?name=big.inp", 251), ("upload?name=big.csv", 21), ("actions/set-text", 21)]
)
def test_what_is_too_large_is_refused_before_any_of_it_is_sent(address, path, size):
    head = f"POST {address.path}{path} HTTP/1.1\r\nHost: {address.netloc}\r\nContent-Length: {size * 10**6}\r\n\r\n"
    with socket.create_connection((address.hostname, address.port), timeout=60) as connection:
        connection.sendall(head.encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_an_upload_that_hides_its_size_is_cut_off(address, folder):
    with pytest.raises(OSError):
        ask(address, "upload?name=endless.csv", (b"x" * 10**6 for _ in range(500)))
    assert not (folder / "endless.csv").exists()


@pytest.mark.parametrize(
    ("action", "body"),
    [
        ("set-values", "["),
        ("set-values", '{"changes": [[[], "1"]]}'),
        ("set-values", '{"changes": [[["at"], 7]]}'),
        ("set-values", '{"changes": [[["nonsense", "x"], "7"]]}'),
        ("resize", '{"pipes": 3}'),
        ("run", '{"kind": "design"}'),
        ("show", '{"key": "../x"}'),
        ("open-files", '{"opened": {"a.exe": "a.exe"}}'),
    ],
)
def test_a_malformed_request_is_refused_with_words(address, action, body):
    status, text, _ = ask(address, f"actions/{action}", body)
    assert status == 400 and text.endswith(".")


def test_a_second_server_is_refused_the_folder_and_the_port(address, folder, tmp_path):
    with pytest.raises(InputError, match="Another workbench has"), serving(folder):
        pass
    with pytest.raises(InputError, match=f"Port {address.port} cannot be used"), serving(tmp_path, address.port):
        pass
