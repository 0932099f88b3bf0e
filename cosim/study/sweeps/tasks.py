"""What a worker is asked to do. All comes and goes as data, because it shares no disk with the client."""

from cosim.identification.fitted import FittedModel
from cosim.scratch import Scratch
from cosim.study import pipeline
from cosim.study.identify import identify
from cosim.study.sweeps.plan import Need, Run
from cosim.study.system import System
from cosim.study.tuning import Tuning, tune


def prepare(run: Run, need: Need) -> FittedModel | Tuning:
    system = System(run.study, run.inputs)
    return identify(system) if need.baseline is None else tune(system, need.baseline)


def execute(run: Run, prepared: pipeline.Prepared) -> dict[str, bytes]:
    """The files of the run's folder, by name."""
    with Scratch() as scratch:
        pipeline.execute(System(run.study, run.inputs), prepared, scratch.folder)
        return {path.name: path.read_bytes() for path in scratch.folder.iterdir()}
