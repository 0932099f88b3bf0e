from datetime import datetime, timedelta

import numpy as np
import pytest

from cosim.errors import InputError, SimulationError
from cosim.inputs.clock import Clock
from cosim.master.cosimulation import Cosimulation
from cosim.master.loop import control
from cosim.master.playback import Playback
from cosim.master.protocols import Decision, Outlook, Signal

CLOCK = Clock(datetime(2018, 1, 15), 600, 3)
FLOW = Signal("flow", "1", ("a", "b"), lower=0, upper=1, default=0.25)


class AddsOne:
    def __init__(self, source, output, first=0.0):
        self.inputs, self.outputs = (source,), (Signal(output, "1", source.zones),)
        self.first, self.closed = first, False

    def start(self):
        return {self.outputs[0].name: np.full(self.outputs[0].shape, self.first)}

    def step(self, inputs):
        return {self.outputs[0].name: inputs[self.inputs[0].name] + 1}

    def close(self):
        self.closed = True


@pytest.fixture
def simulation():
    with Cosimulation([AddsOne(FLOW, "heat")], CLOCK) as running:
        yield running


def test_a_simulator_sees_this_step_of_those_before_it_and_the_last_of_those_after():
    with Cosimulation([AddsOne(Signal("y", "1"), "x"), AddsOne(Signal("x", "1"), "y", first=10)], CLOCK) as ring:
        for _ in range(3):
            ring.step({})
    assert ring.commands == {}
    assert ring.history["x"].tolist() == [0, 11, 13, 15]
    assert ring.history["y"].tolist() == [10, 12, 14, 16]


def test_commands_are_clipped_and_broadcast_and_fall_back_to_their_defaults(simulation):
    assert simulation.step({"flow": [-3, np.inf]})["heat"].tolist() == [1, 2]
    assert simulation.step({"flow": 0.5})["heat"].tolist() == [1.5, 1.5]
    assert simulation.step({})["heat"].tolist() == [1.25, 1.25]
    assert simulation.history["flow"].tolist() == [[0.25, 0, 0.5, 0.25], [0.25, 1, 0.5, 0.25]]


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ({"flwo": 1}, "Nothing takes the command flwo. There are: flow"),
        ({"heat": 1}, "Nothing takes the command heat"),
        ({"flow": [1, 2, 3]}, r"2018-01-15 00:00:00 the command flow has shape \(3,\); it takes a number or 2 numbers"),
        ({"flow": [1, np.nan]}, "flow has NaN"),
        ({"flow": "high"}, "flow has the value 'high'"),
        ({"flow": {"a": 1}}, "flow has the value {'a': 1}"),
    ],
)
def test_a_bad_command_is_explained_and_takes_no_step(simulation, commands, message):
    with pytest.raises(InputError, match=message):
        simulation.step(commands)
    assert simulation.steps_done == 0


def test_there_is_no_step_after_the_last(simulation):
    for _ in range(3):
        simulation.step({})
    with pytest.raises(SimulationError, match="ended at 2018-01-15 00:30"):
        simulation.step({})


def test_an_output_given_twice_is_named():
    with pytest.raises(InputError, match="More than one simulator gives heat"):
        Cosimulation([AddsOne(FLOW, "heat")] * 2, CLOCK)


@pytest.mark.parametrize("start", [lambda: {}["broken"], dict], ids=["raises", "gives nothing"])
def test_a_failed_start_closes_what_was_started(start):
    good, bad = AddsOne(FLOW, "heat"), AddsOne(FLOW, "other")
    bad.start = start
    with pytest.raises(KeyError), Cosimulation([good, bad], CLOCK):
        pass
    assert good.closed and bad.closed


def test_a_failure_closes_every_simulator():
    simulators = [AddsOne(FLOW, "heat"), AddsOne(FLOW, "other")]
    with pytest.raises(InputError), Cosimulation(simulators, CLOCK) as simulation:
        simulation.step({"nothing": 1})
    assert all(simulator.closed for simulator in simulators)


def test_history_is_read_only(simulation):
    simulation.step({})
    with pytest.raises(ValueError, match="read-only"):
        simulation.history["heat"][0, -1] = 7


def test_changing_a_steps_result_changes_nothing_else():
    series = {"price": np.array([1.0, 2.0, 3.0])}
    with Cosimulation([AddsOne(Signal("price", "1"), "late"), Playback((Signal("price", "1"),), series)], CLOCK) as run:
        run.step({})["price"][...] = 99
        assert run.step({})["late"] == 2
    assert series["price"].tolist() == [1, 2, 3]


def test_a_controller_sees_the_past_and_its_outlook_only():
    seen, ticks = [], []

    class Recorder:
        def decide(self, observation):
            seen.append(observation)
            return Decision({"flow": len(seen) / 4}, fallback="baseline" if len(seen) == 2 else None)

    prices = Playback((Signal("price", "1"),), {"price": np.array([5.0, 6.0, 7.0])})
    with Cosimulation([prices, AddsOne(FLOW, "heat")], CLOCK) as simulation:
        log = control(simulation, Recorder(), lambda now: Outlook({"minute": now.minute}), 3, lambda: ticks.append(1))
    assert [each.time for each in seen] == [CLOCK.start + timedelta(minutes=minutes) for minutes in (0, 10, 20)]
    assert [each.outlook.series["minute"] for each in seen] == [0, 10, 20]
    assert [each.history["price"].tolist() for each in seen] == [[5], [5, 5], [5, 5, 6]]
    assert [each["heat"][0] for each in seen] == [0, 1.25, 1.5]
    assert log.fallbacks == [None, "baseline", None]
    assert len(log.seconds) == len(ticks) == 3
