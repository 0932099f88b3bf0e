"""A controller of your own, compared with cosim's MPC and with a reference building's own control.

In a study file it would be named so:

    [controllers.precool]
    kind = "own_controller.py:Precool"
    options = { depth_k = 2 }
"""

import tempfile
from pathlib import Path

import numpy as np
from pyenergyplus.dataset import ref_models

import cosim


class Precool:
    """Cools below the band's top while the next two hours hold a much higher price."""

    def __init__(self, depth_k: float = 1.0) -> None:
        self.depth_k = depth_k

    def decide(self, observation: cosim.Observation) -> cosim.Decision:
        ahead = observation.outlook.series
        if ahead["price"][:12].max() < 1.15 * ahead["price"][0]:
            return cosim.Decision()  # No command leaves every zone to the building's own control.
        wanted_c = np.maximum(ahead["comfort_max"][:, 0] - self.depth_k, ahead["comfort_min"][:, 0] + 0.5)
        return cosim.Decision({"cooling_setpoint_c": wanted_c})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = cosim.init(ref_models["small_office"], Path(folder, "study.toml"), weather="usa_il_chicago")
        mine = {"kind": f"{__file__}:Precool", "options": {"depth_k": 2}}
        study = cosim.load_study(path, {"start": "2018-07-17", "days": 1, "controllers.precool": mine})
        for name, figures in cosim.run(study, Path(folder, "results")).summary["controllers"].items():
            print(f"{name}: {figures['cost']:.2f} EUR, {figures['worst_zone_violation_k']:.3f} K")
