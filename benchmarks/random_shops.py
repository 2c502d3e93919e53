"""Plans seeded random parts on random bundled lathes, in random materials, dialects and picks.

The planner must never be the reason for a refusal. Run from the project's folder:
python -m benchmarks.random_shops [COUNT [FIRST_SEED]]
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import lathewright
from benchmarks.random_whole_parts import OWN_FAULTS
from tests.support.random_shops import MOST_FORCE_RATIO, force_ratios, random_job


def run(seed: int) -> tuple[str, str, float]:
    """The verdict, its reason, and the most that the simulator's force is of a pass's planned one."""
    with tempfile.TemporaryDirectory() as name:
        try:
            result = lathewright.plan(**random_job(seed, folder := Path(name)), solver="exact")
        except lathewright.LathewrightError as refusal:
            return "FAILS" if any(words in str(refusal) for words in OWN_FAULTS) else "refused", str(refusal), np.nan
        # The planner has seen the cut that gives the passes' ratios, so the written files are cut afresh too.
        result.write(folder)
        cuts = [lathewright.verify(folder / setup["program"]).summary for setup in result.summary["setups"]]
    afresh = max(cut["peak_force_n"] for cut in cuts) / max(one["force_n"] for one in result.summary["passes"])
    if (ratio := max(afresh, *force_ratios(result))) > MOST_FORCE_RATIO:
        return "FAILS", f"a pass cuts with {ratio:.3f} times its planned force", ratio
    corrected = any(one["load_factor"] > 1 for one in result.summary["passes"])
    return "planned with a load factor" if corrected else "planned", "", ratio


def main(count: int = 1000, first_seed: int = 0) -> int:
    seeds, tally, ratios = range(first_seed, first_seed + count), Counter[str](), []
    with ProcessPoolExecutor() as pool:
        for seed, (verdict, why, ratio) in zip(seeds, pool.map(run, seeds), strict=True):
            tally[verdict] += 1
            ratios.append(ratio)
            if verdict == "FAILS":
                print(f"seed {seed} FAILS: {why}", flush=True)
    print(", ".join(f"{n} {verdict}" for verdict, n in tally.items()))
    print(f"a pass's simulated force over its planned one: at most {np.nanmax(ratios):.3f}")
    return int(tally["FAILS"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
