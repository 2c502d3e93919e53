import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import shapely

import lathewright
from lathewright.loading import bundled
from lathewright.service import store
from lathewright.service.guard import Guard
from tests.support.jobs import needs_pseudo_terminal, planned, run, variant
from tests.support.service import Service

SHAFT = tomllib.loads(bundled("parts")["shaft"].read_text("utf-8"))
pytestmark = pytest.mark.xdist_group("service")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture(scope="module")
def plan(service):
    return service.approved(service.planned(post="fanuc"))


def test_the_service_gives_the_bytes_of_the_python_api_and_replans_to_them(service, plan):
    assert (
        service.http.get(f"/plans/{plan['id']}/program").text == planned("shaft", post="fanuc", solver="exact").program
    )
    for pick in ({"weights": "time=1,roughness=1"}, {"limits": ["roughness<=1.1"]}):
        picked = service.settled("plans", service.post(f"/jobs/{plan['job']}/plans", pick))
    again = service.settled("plans", service.post(f"/plans/{picked['id']}/replan"))
    assert (again["same_bytes"], again["approved"], picked["hashes"] != plan["hashes"]) == (True, None, True)
    assert service.get(f"/jobs/{plan['job']}/inputs")["part"] == SHAFT


def test_a_pass_lies_on_its_binding_limits_at_the_rim_of_its_feasible_region(service, plan):
    passes = service.get(f"/plans/{plan['id']}/summary")["passes"]
    for one, plane in zip(passes, service.get(f"/plans/{plan['id']}/planes"), strict=True):
        chosen = shapely.Point(np.log([one["speed"], one["feed"]]))
        curves = {limit["name"]: np.log(limit["points"]) for limit in plane["limits"] if limit["binding"]}
        assert set(curves) == set(one["binding"])
        assert all(shapely.LineString(curve).distance(chosen) < 0.02 for curve in curves.values())
        assert shapely.Polygon(np.log(plane["feasible"])).distance(chosen) < 0.002


def test_playback_ends_on_the_part(service, plan):
    (setup,) = service.get(f"/plans/{plan['id']}/playback")
    areas = [shapely.Polygon(move["stock"][0]).area for move in setup["moves"] if move["stock"]]
    assert (areas[0] < 85 * 22.5, areas[-1]) == (True, pytest.approx(shapely.Polygon(setup["work"][0]).area))
    lines = setup["program"].split("\n")
    assert all(lines[move["line"] - 1][:2] in ("G1", "G2", "G3") for move in setup["moves"] if not move["rapid"])


def test_plans_can_be_cancelled_queued_or_running(service):
    first, second = (service.post("/jobs", {"part": "pulley"})["plans"][0] for _ in range(2))
    service.until(f"/plans/{first['id']}", lambda found: found["progress"])
    assert [service.post(f"/plans/{one['id']}/cancel")["state"] for one in (second, first)] == ["cancelled"] * 2
    assert service.planned("handle")["state"] == "done"
    assert service.http.get(f"/plans/{first['id']}/program").status_code == 409


def test_only_an_approved_program_is_sent(service, plan):
    fresh = service.settled("plans", service.post(f"/jobs/{plan['job']}/plans", {"criterion": "time"}))
    assert "not approved" in service.transfer("simulated-opcua", "unapproved", fresh).json()["error"]
    wrong = service.http.post(f"/plans/{fresh['id']}/approval", json={"hashes": plan["hashes"], "by": "tester"})
    assert (wrong.status_code, service.get(f"/plans/{fresh['id']}")["approved"]) == (422, None)


@needs_pseudo_terminal
def test_two_clients_to_one_lathe_and_a_retry(service, plan):
    with ThreadPoolExecutor() as clients:
        answers = list(clients.map(lambda key: service.transfer("simulated-fanuc", key, plan), "ab"))
    assert sorted(answer.status_code for answer in answers) == [202, 409]
    key, started = next((key, one.json()) for key, one in zip("ab", answers, strict=True) if one.is_success)
    done = service.settled("transfers", started)
    assert (done["state"], done["outcome"]["simulated_cut"]["faults"]) == ("verified", [])
    retried = service.transfer("simulated-fanuc", key, plan)
    assert (retried.status_code, retried.json()) == (200, done)
    assert service.transfer("simulated-opcua", key, plan).status_code == 409
    assert [one["lathe"] for one in service.get(f"/jobs/{plan['job']}")["transfers"]].count("simulated-fanuc") == 1


@needs_pseudo_terminal
def test_grbl_needs_its_own_dialect_and_a_confirmation(service, plan):
    assert "misread" in service.settled("transfers", service.transfer("simulated-grbl", "g1", plan).json())["error"]
    own = service.approved(service.planned("handle", post="grbl"))
    assert "moves as it" in service.settled("transfers", service.transfer("simulated-grbl", "g2", own).json())["error"]
    sent = service.settled("transfers", service.transfer("simulated-grbl", "g3", own, allow_motion=True).json())
    assert (sent["state"], sent["outcome"]["simulated_cut"]["ok"]) == ("sent", True)
    assert service.get("/lathes/simulated-grbl")["machine_state"]["idle"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_sites_are_refused(service, headers):
    before = len(service.get("/jobs?limit=200"))
    assert service.http.post("/jobs", json={"part": "shaft"}, headers=headers).status_code == 403
    assert service.http.get("/jobs", headers=headers).status_code == 403
    assert len(service.get("/jobs?limit=200")) == before


def test_a_request_names_no_path_and_no_address(service, plan, tmp_path):
    brass = str(bundled("materials")["brass"])
    for body in [
        {"part": str(bundled("parts")["shaft"])},
        {"part": "shaft", "machine": str(variant(tmp_path, "machines", "hobby"))},
        {"part": "shaft", "tools": str(bundled("tools")["small"])},
        {"part": "shaft", "material": brass},
        {"part": SHAFT | {"material": brass}},
    ]:
        assert "is not among this server's" in service.http.post("/jobs", json=body).json()["error"]
    (tmp_path / "people").write_text("time/cost=3")
    assert service.http.post("/weights", json={"ahp": [str(tmp_path / "people")]}).status_code == 422
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        assert service.transfer("simulated-opcua", "k", plan, to=f"opc.tcp://{address}").status_code == 422
        assert service.transfer(address, "k", plan).status_code == 404
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_uploads_have_a_stated_limit(service):
    limit = service.get("/catalogue")["max_upload_bytes"]
    for content in (b"0" * (limit + 1), (b"0" * 10**6 for _ in range(limit // 10**6 + 1))):
        answer = service.http.post("/imports?name=a.dxf", content=content)
        assert (answer.status_code, answer.json()) == (413, {"error": "the request is over 20 MB"})


@pytest.mark.parametrize(
    ("path", "content", "words"),
    [
        ("/jobs", "{", "JSON"),
        ("/jobs", '{"part": "shaft", "risk": NaN}', "risk"),
        ("/jobs", '{"part": "shaft", "solver": "best"}', "solver"),
        ("/jobs", '{"part": "shaft", "pick": {"ahp": ["time/beauty=3"]}}', "beauty"),
        ("/jobs", json.dumps({"part": SHAFT | {"stock": {"diameter": 5, "stickout": 85}}}), "larger than its stock"),
        ("/jobs", json.dumps({"part": SHAFT | {"name": "\ud800"}}), "name"),
        ("/previews", '{"stock": 3}', "stock"),
        ("/imports?name=../../a.toml", "x = [", "a.toml: not valid TOML"),
        ("/imports?name=a.dxf", "", "no DXF"),
    ],
)
def test_bad_input_is_named(service, path, content, words):
    answer = service.http.post(path, content=content, headers={"Content-Type": "application/json"})
    assert (answer.status_code, words in answer.json()["error"]) == (422, True)


def test_the_example_client_goes_all_the_way_and_openapi_lists_its_routes(service):
    client = Path(__file__).parents[3] / "examples" / "client.py"
    done = subprocess.run(
        [sys.executable, client, service.address, bundled("parts")["handle"]], capture_output=True, text=True
    )
    assert (done.returncode, "verified" in done.stdout) == (0, True), done.stderr
    assert "/api/v1/lathes/{name}/transfers" in service.http.get(f"{service.address}/openapi.json").json()["paths"]


def test_any_other_address_needs_a_token(tmp_path):
    refused = run("serve", "--host", "lathe-office.invalid", "--data", tmp_path / "none")
    assert (refused.returncode, "needs a token" in refused.stderr, (tmp_path / "none").exists()) == (2, True, False)
    with Service(tmp_path, token="sixteen-characters") as service:
        tried = [{}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer sixteen-characters"}]
        assert [service.http.get("/jobs", headers=headers).status_code for headers in tried] == [401, 401, 200]


def test_on_a_network_it_goes_by_addresses_and_its_own_names():
    guard = Guard(None, "0.0.0.0", ["lathes.shop"], "token")
    hosts = ["192.0.2.7:8400", "[2001:db8::1]:8400", "Lathes.Shop", "other.example", "["]
    assert [guard._is_ours(host) for host in hosts] == [True, True, True, False, False]


def test_killed_it_keeps_every_job_and_resends_nothing(tmp_path):
    with lathewright.SimulatedLathe("fanuc", baud=1200) as lathe:
        variant(tmp_path, "machines", "industrial", link={"baud": 1200})
        config = tmp_path / "server.toml"
        config.write_text(f'[[lathe]]\nname = "bay-1"\nmachine = "machines.toml"\naddress = "{lathe.address}"\n')
        with Service(tmp_path, "--config", config) as service:
            assert [one["name"] for one in service.get("/lathes")] == ["bay-1"]
            assert "another server" in run("serve", "--port", 0, "--data", tmp_path / "data").stderr
            plan = service.approved(service.planned())
            service.transfer("bay-1", "once", plan)
            service.until("/transfers/1", lambda found: (found["progress"] or {}).get("done"))
            queued = [service.post("/jobs", {"part": "handle", "solver": "exact"})["plans"][0] for _ in range(2)]
            service.process.kill()
        assert "fell silent" in lathe.wait()["alarm"]
        with Service(tmp_path, "--config", config) as service:
            assert [service.settled("plans", one)["state"] for one in queued] == ["done", "done"]
            assert service.get("/plans/1") == plan
            assert service.transfer("bay-1", "once", plan).json()["state"] == "interrupted"
            assert (lathe.wait(0.5), lathe.programs) == (None, {})
            service.transfer("bay-1", "again", plan)
            service.until("/transfers/2", lambda found: (found["progress"] or {}).get("done"))
            assert service.settled("transfers", service.post("/transfers/2/cancel"))["state"] == "interrupted"


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_ended_with_all_its_workers_it_holds_the_feed(tmp_path, name):
    with lathewright.SimulatedLathe("grbl") as lathe:
        variant(tmp_path, "machines", "hobby", link={"protocol": "grbl", "baud": 9600})
        config = tmp_path / "server.toml"
        config.write_text(f'[[lathe]]\nname = "bench"\nmachine = "machines.toml"\naddress = "{lathe.address}"\n')
        with Service(tmp_path, "--config", config, start_new_session=True) as service:
            plan = service.approved(service.planned("handle", machine="hobby", post="grbl"))
            service.transfer("bench", "once", plan, allow_motion=True)
            seen = [0]

            def cutting(found):
                """The count starts again after the check run."""
                seen.append((found["progress"] or {}).get("done", 0))
                return 0 < seen[-1] < max(seen)

            service.until("/transfers/1", cutting)
            os.killpg(service.process.pid, getattr(signal, name))
            service.process.stdout.read()  # which ends when the last worker has
        assert (
            json.loads(run("status", "--to", lathe.address, "--protocol", "grbl", "--json").stdout)["state"] == "Hold:0"
        )


def test_the_schema_migrates_and_a_later_one_is_left_alone(tmp_path, monkeypatch):
    first = store.Store(path := tmp_path / "jobs.sqlite")
    with first.database:
        first.insert("jobs", created="then", name="kept", inputs={}, options={"seed": 3})
    first.close()
    with monkeypatch.context() as later:
        later.setattr(store, "MIGRATIONS", [*store.MIGRATIONS, "ALTER TABLE jobs ADD COLUMN note TEXT DEFAULT 'new'"])
        migrated = store.Store(path)
        assert migrated.rows("jobs", "name, options, note") == [{"name": "kept", "options": {"seed": 3}, "note": "new"}]
        migrated.close()
    with pytest.raises(lathewright.BadInput, match="later release"):
        store.Store(path)
    assert sqlite3.connect(path).execute("SELECT name FROM jobs").fetchall() == [("kept",)]
