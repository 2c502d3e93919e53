"""A real `lathewright serve`, on loopback."""

import os
import subprocess
import time

import httpx

from tests.support.jobs import COMMAND


class Service:
    def __init__(self, folder, *arguments, token=None, **options):
        environment = os.environ | {"LATHEWRIGHT_TOKEN": token or ""}
        command = [*COMMAND, "serve", "--port", "0", "--data", str(folder / "data"), *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, **options)
        self.address = self.process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:")
        self.http = httpx.Client(base_url=f"{self.address}/api/v1", timeout=100, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        self.process.wait(30)
        self.process.stdout.close()

    def get(self, path):
        return self.http.get(path).raise_for_status().json()

    def post(self, path, body=None, **options):
        answer = self.http.post(path, json=body, **options)
        assert answer.is_success, answer.text
        return answer.json()

    def until(self, path, holds):
        deadline = time.monotonic() + 150
        while not holds(found := self.get(path)):
            assert time.monotonic() < deadline, found
            time.sleep(0.03)
        return found

    def settled(self, kind, row):
        return self.until(f"/{kind}/{row['id']}", lambda found: found["state"] not in ("queued", "running"))

    def planned(self, part="shaft", **options):
        return self.settled("plans", self.post("/jobs", {"part": part, "solver": "exact"} | options)["plans"][0])

    def approved(self, plan):
        return self.post(f"/plans/{plan['id']}/approval", {"hashes": plan["hashes"], "by": "tester"})

    def transfer(self, lathe, key, plan, **options):
        body = {"plan": plan["id"]} | options
        return self.http.post(f"/lathes/{lathe}/transfers", json=body, headers={"Idempotency-Key": key})
