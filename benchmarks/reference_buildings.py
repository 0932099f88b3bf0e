"""MPC against the model's own control, on the 32 reference buildings that come with EnergyPlus.

    python benchmarks/reference_buildings.py --out results/reference

Each gets `cosim init` and then `cosim run`, unedited, for a winter and a summer week in the climate that it was sized
for. `eased` is the same MPC with a comfort allowance. A repeated command does only the runs that are
missing. The table is printed as Markdown, with winter before summer in each pair.
"""

import argparse
import json
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import Any

from pyenergyplus.dataset import modeldir

import cosim

WEEKS = {"winter": "2018-01-15", "summer": "2018-07-16"}
WEATHER = {"Chicago": "usa_il_chicago", "Denver": "usa_co_denver"}
ALLOWANCE_K, SAME_COMFORT_K = 0.015, 0.02
SAME_COST_PERCENT = 0.05
CONTROLLERS = "mpc", "eased"


def measure(model: Path, week: str, arguments: argparse.Namespace) -> dict[str, Any]:
    record = arguments.out / f"{model.stem}-{week}.json"
    if record.exists():
        return json.loads(record.read_text())
    began = perf_counter()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            path = cosim.init(model, Path(scratch, "study.toml"), WEATHER[model.stem.rpartition("_")[2]])
            eased = cosim.load_study(path).controllers["mpc"].model_dump() | {"allowance_k": ALLOWANCE_K}
            study = cosim.load_study(path, {"start": WEEKS[week], "controllers.eased": eased})
        summary = cosim.run(study, record.with_suffix(""), overwrite=True).summary
    except cosim.CosimError as error:
        print(f"{model.stem}, {week}: {error}", file=sys.stderr)
        return {}
    record.write_text(json.dumps(summary := summary | {"seconds": perf_counter() - began}))
    return summary


def compared(weeks: list[dict[str, Any]], name: str) -> tuple[float, float]:
    """Against `native`: the percentage saved over both weeks, and the most comfort lost in either, whether by the
    worst zone or by the mean over zones."""
    pairs = [(week["controllers"][name], week["controllers"]["native"]) for week in weeks]
    saved = 100 * (1 - sum(ours["cost"] for ours, _ in pairs) / sum(native["cost"] for _, native in pairs))
    shares = {"worst_zone_violation_k": 1, "tdis_tot": 1 / (7 * 24)}
    return saved, max((ours[key] - native[key]) * share for ours, native in pairs for key, share in shares.items())


def outcome(weeks: list[dict[str, Any]], name: str) -> str:
    if not all(weeks):
        return "failed"
    saved, lost_k = compared(weeks, name)
    bill = "the same" if abs(saved) < SAME_COST_PERCENT else "a lower" if saved > 0 else "a higher"
    return f"{bill} bill" + " and worse comfort" * (lost_k > SAME_COMFORT_K)


def row(model: Path, weeks: list[dict[str, Any]]) -> list[str]:
    name = re.sub(r"(New2004|_STD2019)_.*", "", model.stem).replace("RefBldg", "DOE ").replace("ASHRAE901_", "90.1 ")
    if not all(weeks):
        return [name, "failed"]

    def both(controller: str, figure: Callable[[dict[str, Any]], float], digits: int) -> str:
        return "; ".join(f"{figure(week['controllers'][controller]):z.{digits}f}" for week in weeks)

    cells = [name, str(weeks[0]["zones"]), both("native", lambda figures: figures["worst_zone_violation_k"], 2)]
    for controller in CONTROLLERS:
        cells.append(both(controller, lambda figures: figures["saving_percent"]["native"]["cost"], 2))
        cells.append(f"{compared(weeks, controller)[1]:z.3f}")
    fits = "; ".join(f"{week['fit']['6h']:.0f}" for week in weeks)
    return [*cells, fits, f"{sum(week['seconds'] for week in weeks):.0f}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("results/reference"))
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the models' file names")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    models = [path for path in Path(modeldir).glob("*.idf") if any(part in path.name for part in arguments.only)]
    with ProcessPoolExecutor(arguments.workers) as pool:
        jobs = {
            model: [pool.submit(measure, model, week, arguments) for week in WEEKS]
            for model in sorted(models, key=lambda path: path.stat().st_size)
        }
        runs = {model: [job.result() for job in jobs[model]] for model in sorted(models)}
    head = ["building", "zones", "`native`: worst zone, K"]
    head += [f"`{name}` {title}" for name in CONTROLLERS for title in ("saves, %", "loses, K")]
    head += ["FIT at 6 h, %", "time, s"]
    for cells in (head, ["---"] * len(head), *(row(model, weeks) for model, weeks in runs.items())):
        print(f"| {' | '.join(cells)} |")
    for name in CONTROLLERS:
        fallbacks = sum(
            week["controllers"][name]["fallback_steps"] for weeks in runs.values() for week in weeks if week
        )
        counts = Counter(outcome(weeks, name) for weeks in runs.values())
        print(f"\n{name}: {dict(counts)}; {fallbacks} steps fell back")
    return int(not all(map(all, runs.values())))


if __name__ == "__main__":
    sys.exit(main())
