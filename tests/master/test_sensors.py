from datetime import datetime

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.inputs.clock import Clock
from cosim.master.protocols import Signal
from cosim.master.sensors import SensorFault, Sensors

CLOCK = Clock(datetime(2018, 1, 1), 3600, 4)
SIGNALS = {"zone_c": Signal("zone_c", "degC", ("a", "b")), "tank_c": Signal("tank_c", "degC")}
TRUTH = {"zone_c": np.array([[10.0, 11, 15, 19, 23], [20, 21, 22, 24, 25]]), "tank_c": np.arange(5.0)}


@pytest.mark.parametrize(
    ("kind", "signal", "zones", "value", "expected"),
    [
        ("stuck", "zone_c", ("a",), None, [[10, 11, 11, 11, 23], [20, 21, 22, 24, 25]]),
        ("missing", "zone_c", ("a",), None, [[10, 11, 12, 14, 23], [20, 21, 22, 24, 25]]),
        ("missing", "zone_c", (), None, [[10, 11, 11, 11, 23], [20, 21, 21, 21, 25]]),
        ("stuck", "tank_c", (), 90, [0, 1, 90, 90, 4]),
    ],
)
def test_what_is_read_is_the_same_step_by_step_as_at_once(kind, signal, zones, value, expected):
    faults = [SensorFault(kind, signal, zones, value, CLOCK.time(2), CLOCK.time(4))]
    assert Sensors(faults, SIGNALS, CLOCK).read(TRUTH)[signal].tolist() == expected
    sensors = Sensors(faults, SIGNALS, CLOCK)
    for rows in range(1, 6):
        read = sensors.read({name: series[..., :rows] for name, series in TRUTH.items()})
        assert read[signal].tolist() == np.array(expected)[..., :rows].tolist()


@pytest.mark.parametrize(("signal", "zones", "message"), [("tank", (), "no signal"), ("zone_c", ("c",), "no zone 'c'")])
def test_unknown_names_are_refused(signal, zones, message):
    with pytest.raises(InputError, match=message):
        Sensors([SensorFault("stuck", signal, zones, None, CLOCK.start, CLOCK.end)], SIGNALS, CLOCK)


def test_a_houses_mean_temperature_follows_its_rooms_sensors():
    signals = {"zone_temperature": SIGNALS["zone_c"], "room_c": Signal("room_c", "degC")}
    sensors = Sensors([SensorFault("stuck", "zone_temperature", ("a",), 0, CLOCK.start, CLOCK.end)], signals, CLOCK)
    read = sensors.read({"zone_temperature": TRUTH["zone_c"], "room_c": TRUTH["zone_c"].mean(axis=0)})
    assert read["room_c"].tolist() == [15, 10.5, 11, 12, 24]
