"""MPC against the model's own control, on the 32 reference buildings that come with EnergyPlus.

    python benchmarks/reference_buildings.py --out results/reference

Each gets `cosim init` and then `cosim run`, unedited, for a winter and a summer week in the climate that it was sized
for. A repeated command does only the runs that are missing. The table is printed as Markdown.
"""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import Any

from pyenergyplus.dataset import modeldir

import cosim

WEEKS = {"winter": "2018-01-15", "summer": "2018-07-16"}
WEATHER = {"Chicago": "usa_il_chicago", "Denver": "usa_co_denver"}
SAME_COMFORT_K = 0.02
SAME_COST_PERCENT = 0.05


def measure(model: Path, week: str, arguments: argparse.Namespace) -> dict[str, Any]:
    record = arguments.out / f"{model.stem}-{week}.json"
    if record.exists():
        return json.loads(record.read_text())
    began = perf_counter()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            path = cosim.init(model, Path(scratch, "study.toml"), WEATHER[model.stem.rpartition("_")[2]])
            study = cosim.load_study(path, {"start": WEEKS[week]})
        summary = cosim.run(study, record.with_suffix(""), overwrite=True).summary
    except cosim.CosimError as error:
        print(f"{model.stem}, {week}: {error}", file=sys.stderr)
        return {}
    record.write_text(json.dumps(summary := summary | {"seconds": perf_counter() - began}))
    return summary


def row(model: Path, weeks: list[dict[str, Any]]) -> tuple[str, str]:
    """The table's line, and how the building fared over both weeks."""
    kind = model.stem.rpartition("_")[0].replace("New2004", "").replace("_STD2019", "")
    name = kind.replace("RefBldg", "DOE ").replace("ASHRAE901_", "90.1 ")
    if not all(weeks):
        return f"| {name} | failed |", "failed"
    pairs = [(week["controllers"]["mpc"], week["controllers"]["native"]) for week in weeks]
    saved = 100 * (1 - sum(mpc["cost"] for mpc, _ in pairs) / sum(native["cost"] for _, native in pairs))
    worse_k = max(
        max(
            mpc["worst_zone_violation_k"] - native["worst_zone_violation_k"],
            (mpc["tdis_tot"] - native["tdis_tot"]) / 168,
        )
        for mpc, native in pairs
    )
    cells = [
        name,
        str(weeks[0]["zones"]),
        *(f"{mpc['saving_percent']['native']['cost']:z.2f}" for mpc, _ in pairs),
        f"{saved:z.2f}",
        *(f"{mpc['worst_zone_violation_k']:.3f}; {native['worst_zone_violation_k']:.3f}" for mpc, native in pairs),
        "; ".join(f"{week['fit']['6h']:.0f}" for week in weeks),
        f"{max(mpc['step_seconds_mean'] for mpc, _ in pairs):.3f}",
        f"{sum(week['seconds'] for week in weeks):.0f}",
    ]
    outcome = "the same bill" if abs(saved) < SAME_COST_PERCENT else "a lower bill" if saved > 0 else "a higher bill"
    return f"| {' | '.join(cells)} |", outcome + " and worse comfort" * (worse_k > SAME_COMFORT_K)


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
        rows = [row(model, [job.result() for job in jobs[model]]) for model in sorted(models)]
    head = ["building", "zones", "winter saves %", "summer saves %", "both %", "winter K: MPC; native"]
    head += ["summer K: MPC; native", "FIT 6 h %", "s a step", "s in all"]
    print(f"| {' | '.join(head)} |\n|{' --- |' * len(head)}", *(line for line, _ in rows), "", sep="\n")
    outcomes = [outcome for _, outcome in rows]
    print("; ".join(f"{outcome}: {outcomes.count(outcome)}" for outcome in sorted(set(outcomes))))
    return int("failed" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
