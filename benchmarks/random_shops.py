"""Plans seeded random parts on random bundled lathes, in random materials, dialects and picks.

The planner must never be the reason for a refusal. Run from the project's folder:
python -m benchmarks.random_shops [COUNT [FIRST_SEED]]
"""

import random
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import lathewright
from benchmarks.random_whole_parts import OWN_FAULTS
from gcode.dialects import DIALECTS
from lathewright.loading import bundled
from planner.plan import CRITERIA
from tests.support.random_parts import random_part, random_tools, toml
from tests.support.random_whole_parts import random_whole_part


def random_job(seed: int, folder: Path) -> dict[str, Any]:
    """Odd seeds are outside profiles, some with random tools or a tailstock. Even ones have bores and threads too."""
    rng, part = random.Random(f"shop {seed}"), random_part(seed) if seed % 2 else random_whole_part(seed)
    choices = {"machine": bundled("machines"), "material": bundled("materials"), "post": DIALECTS, "pick": CRITERIA}
    job: dict[str, Any] = {key: rng.choice(list(names)) for key, names in choices.items()}
    if seed % 2:
        part["stock"]["tailstock"] = rng.random() < 0.2
    for key, data in {"part": part, **({"tools": random_tools(seed)} if seed % 4 == 1 else {})}.items():
        job[key] = folder / f"{key}.toml"
        job[key].write_text(toml(data))
    return job


def run(seed: int) -> tuple[str, str, float]:
    """The verdict, its reason, and the simulator's greatest force over the plan's."""
    with tempfile.TemporaryDirectory() as name:
        try:
            result = lathewright.plan(**random_job(seed, folder := Path(name)), solver="exact")
        except lathewright.LathewrightError as refusal:
            return "FAILS" if any(words in str(refusal) for words in OWN_FAULTS) else "refused", str(refusal), np.nan
        result.write(folder)
        cuts = [lathewright.verify(folder / setup["program"]).summary for setup in result.summary["setups"]]
    planned_n = max(one["force_n"] for one in result.summary["passes"])
    return "planned", "", max(cut["peak_force_n"] for cut in cuts) / planned_n


def main(count: int = 1000, first_seed: int = 0) -> int:
    seeds, tally, ratios = range(first_seed, first_seed + count), Counter[str](), []
    with ProcessPoolExecutor() as pool:
        for seed, (verdict, why, ratio) in zip(seeds, pool.map(run, seeds), strict=True):
            tally[verdict] += 1
            ratios.append(ratio)
            if verdict == "FAILS":
                print(f"seed {seed} FAILS: {why}", flush=True)
    print(", ".join(f"{n} {verdict}" for verdict, n in tally.items()))
    over = np.count_nonzero(np.array(ratios) > 1.02)
    print(f"simulated force over planned: at most {np.nanmax(ratios):.3f}, and over 1.02 in {over} plans")
    return int(tally["FAILS"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
