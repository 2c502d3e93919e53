"""Seeded transfers with faults, then the speed of clean ones as a share of the wire's.

Run from the project's folder: python -m benchmarks.transfers [COUNT]
"""

import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import lathewright
from machine.links.settings import Link
from tests.support.transfers import TIMEOUT_S, Verdict, faulty_transfer, stream, tape

WORKERS = 7  # they mostly wait
LEAST_SHARE = 0.85


def run(seeds: range) -> list[Verdict]:
    with (
        tempfile.TemporaryDirectory() as folder,
        lathewright.SimulatedLathe("opcua") as standard,
        lathewright.SimulatedLathe("opcua", post="siemens") as sinumerik,
    ):
        return [faulty_transfer(seed, Path(folder), [standard, sinumerik]) for seed in seeds]


def share_of_wire_speed(protocol: str) -> float:
    """At the protocol's usual baud rate. Grbl is timed in check mode, since in a run the cut sets the pace."""
    text, times = stream(2000) if protocol == "grbl" else tape(300), []
    with tempfile.TemporaryDirectory() as folder, lathewright.SimulatedLathe(protocol) as lathe:
        (path := Path(folder, "program.nc")).write_text(text)
        options = {
            "force": True,
            "check_only": protocol == "grbl",
            "progress": lambda *_: times.append(time.perf_counter()),
        }
        sent = lathewright.send(path, to=lathe.address, protocol=protocol, **options).summary["characters"]
    return sent * Link(protocol=protocol).character_s / (times[-1] - times[0])


def main(count: int = 1000) -> int:
    with ProcessPoolExecutor(WORKERS) as pool:
        verdicts = [
            one for some in pool.map(run, (range(first, count, WORKERS) for first in range(WORKERS))) for one in some
        ]
    for protocol in dict.fromkeys(one.protocol for one in verdicts):
        outcomes = Counter(
            "FALSE SUCCESS"
            if one.false_success
            else "refused"
            if one.reported == "failed"
            else "intact"
            if one.intact
            else "unseen"
            for one in verdicts
            if one.protocol == protocol
        )
        print(f"{protocol}: {dict(outcomes)}")
    wrong = [
        one
        for one in verdicts
        if one.false_success or one.broken_left or (one.reported == "verified" and not one.intact)
    ]
    longest = max(one.seconds for one in verdicts) / TIMEOUT_S
    print(
        *wrong,
        f"{len(wrong)} of {count} wrong; the longest took {longest:.1f} time-outs",
        sep="\n",
    )
    shares = {protocol: share_of_wire_speed(protocol) for protocol in ("fanuc", "haas", "xmodem", "grbl")}
    print("share of wire speed:", ", ".join(f"{protocol} {share:.0%}" for protocol, share in shares.items()))
    return int(bool(wrong) or min(shares.values()) < LEAST_SHARE)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
