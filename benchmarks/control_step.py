"""Time the whole control step, beside the plain way on the same steps of the same closed loop.

    python benchmarks/control_step.py --zones 18 126 504 1260

The building is `large-heating` with more or fewer residential floors, and its battery and PV in proportion. The
plain way is both problems through CVXPY and a cold HiGHS. It exits with status 1 if the optima disagree.

Above 126 zones EnergyPlus takes far longer than the steps being timed. So there the experiment and the lead-in are
short, the zone models keep the order that is chosen at 126, and the run ends at 08:00, after the morning's preheating.
"""

import argparse
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import timedelta
from time import perf_counter, process_time

import numpy as np
from threadpoolctl import threadpool_limits

import cosim
from cosim.control.mpc import Mpc
from cosim.control.plain import plain_optima
from cosim.fmus.driver import EnergyPlus
from cosim.inputs.requests import Request
from cosim.master.loop import control
from cosim.study.controllers import season_mpc
from cosim.study.identify import identify
from cosim.study.system import System, read_inputs


@dataclass
class Timed:
    """Times the MPC, and on the `compared` steps the plain way too."""

    mpc: Mpc
    compared: set[int]
    clock: Callable[[], float]
    ours_s: list[float] = field(default_factory=list)
    pairs_s: list[tuple[float, float]] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)

    def decide(self, observation: cosim.Observation) -> cosim.Decision:
        began = self.clock()
        decision = self.mpc.decide(observation)
        self.ours_s.append(self.clock() - began)
        if len(self.ours_s) - 1 in self.compared:
            problem = self.mpc.problem
            ours = problem.discomfort.value, problem.cost.value
            began = self.clock()
            plain = plain_optima(problem)
            self.pairs_s.append((self.ours_s[-1], self.clock() - began))
            self.gaps.append(np.abs(np.subtract(ours, plain)).max())
        return decision


def measure(zones: int, arguments: argparse.Namespace) -> tuple[str, bool]:
    floors = 1 + zones // 18
    scaled = {"battery.capacity_kwh": 28, "battery.charge_kw": 24, "battery.discharge_kw": 24, "pv.peak_kw": 10}
    changes = {f"devices.{key}": value * floors / 8 for key, value in scaled.items()}
    changes |= {"building.floors": floors, "days": 1, "identification.neighbours": arguments.neighbours}
    steps = arguments.steps or (144 if zones <= 126 else 48)
    if zones > 126:
        short = {"fit_days": 3, "validation_days": 1, "orders": [2]}
        changes |= {"lead_in_days": 1} | {f"identification.{key}": value for key, value in short.items()}
    study = cosim.load_study("large-heating", changes)
    system = System(study, read_inputs(study))
    midnight, hour = system.clock.start, timedelta(hours=1)
    # Cheap night hours and the morning's preheating, in which the plan would otherwise buy.
    requests = [
        Request(f"at {at} h", midnight + at * hour, midnight + (at + 1) * hour, 0.5 * floors, 4.0, midnight)
        for at in (3, 6, 18)
        if arguments.demand_response
    ]
    compared = arguments.plain_steps if zones <= arguments.plain_up_to else 0
    with threadpool_limits(1):
        settings = study.controllers["mpc-dr" if requests else "mpc"]
        model = identify(system).seasons["heating"]
        clock = process_time if arguments.cpu_time else perf_counter
        began = clock()
        mpc = season_mpc(system, settings, model)
        set_up_s = clock() - began
        timed = Timed(mpc, {int((part + 0.5) * steps / compared) for part in range(compared)}, clock)
        with system.cosimulation(EnergyPlus(system.model), system.whole, system.truth) as simulation:
            system.lead_in(simulation)
            log = control(simulation, timed, system.outlook(requests), steps)
    seconds = set_up_s, timed.ours_s[0], np.mean(timed.ours_s), np.percentile(timed.ours_s, 95)
    cells = [len(system.zone_names), *(f"{value:.3f}" for value in seconds), sum(map(bool, log.fallbacks))]
    for process in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN):
        cells.append(f"{resource.getrusage(process).ru_maxrss / (1e6 if sys.platform == 'darwin' else 1e3):.0f}")
    if timed.pairs_s:
        ours_s, plain_s = np.mean(timed.pairs_s, axis=0)
        cells += [f"{plain_s:.1f}", f"{plain_s / ours_s:.0f}", f"{max(timed.gaps):.0e}"]
    return " | ".join(map(str, cells)), max(timed.gaps, default=0) < 1e-3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--zones", type=int, nargs="+", default=[18, 126, 504, 1260], help="multiples of 18")
    parser.add_argument("--steps", type=int, help="from midnight, up to 144")
    parser.add_argument("--plain-steps", type=int, default=3, help="how many steps are also solved the plain way")
    parser.add_argument("--plain-up-to", type=int, default=126, help="the most zones for the plain way")
    parser.add_argument("--demand-response", action="store_true")
    parser.add_argument("--neighbours", action="store_true", help="with neighbour terms in the zone models")
    parser.add_argument("--cpu-time", action="store_true", help="in place of wall time, for a busy machine")
    arguments = parser.parse_args()
    print("zones | set-up s | first step s | mean s | p95 s | fallbacks | peak MB | EnergyPlus's MB", end=" | ")
    print("plain s | times faster | optima differ by", flush=True)
    agreed = True
    for zones in arguments.zones:
        with ProcessPoolExecutor(1) as pool:  # A process for each size, so that its peak memory is its own.
            row, same = pool.submit(measure, zones, arguments).result()
        print(row, flush=True)
        agreed &= same
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
