"""The scope's figures, on signals whose sizes are known."""

import numpy as np
import pytest

from afe4490.gain import Gain
from edge.bench import figures
from edge.bench.scope import Scope
from edge.capture.stream import SensorStream
from hw_sim.faults import Fault
from hw_sim.sensor import open_simulated
from hw_sim.setup import default_finger


@pytest.mark.parametrize("rate_hz", [100, 250, 500])
@pytest.mark.parametrize("hum_hz", [19.07, 33.3, 41.56])
def test_a_pulse_with_hum_and_noise(rate_hz, hum_hz):
    times_s = np.arange(8 * rate_hz) / rate_hz
    noise = np.random.default_rng(rate_hz).normal(0, 30, len(times_s))
    samples = 1e6 + 10_000 * np.sin(2 * np.pi * 1.25 * times_s) + 400 * np.sin(2 * np.pi * hum_hz * times_s) + noise
    assert figures.noise_rms(samples, rate_hz) == pytest.approx(30, rel=0.12)
    assert figures.flicker_amplitude(samples, rate_hz) == pytest.approx(400, rel=0.02)
    assert np.median(figures.swings_percent(samples, rate_hz)) == pytest.approx(2, rel=0.04)
    frequencies_hz, amplitudes = figures.spectrum(samples, rate_hz)
    assert (frequencies_hz[amplitudes.argmax()], amplitudes.max()) == pytest.approx((1.25, 10_000), rel=0.01)


@pytest.mark.parametrize("gain", [Gain(10, 10, 100_000), Gain(5, 5, 50_000, 1, 3)])
def test_through_the_simulated_chip_in_nanoamps(gain):
    faults = [Fault("bright_light", size=900), Fault("mains_flicker", size=40), Fault("dropped_edges")]
    scope = Scope()
    with open_simulated(default_finger(72, 1, 0.04), faults=faults) as sensor:
        stream = SensorStream(sensor, scope.take)
        stream.start(gain)
        scope.look("page", -1, 0)
        while sensor.now_s < 12:
            stream.read()
        scope._figures = (-np.inf, None)
        seen = scope.look("page", -1, 0)
        missed = [each for each in sensor.missed_s if each > 2.2]
    found, per_code = seen["figures"], seen["sensor"]["na_per_code"]
    assert found["ambient"]["level"] * per_code + seen["sensor"]["cancelled_na"] == pytest.approx(20 + 900 + 40, abs=5)
    assert found["ambient"]["flicker"] * per_code == pytest.approx(40, rel=0.05)
    assert found["infrared"]["level"] * per_code / gain.infrared_ma == pytest.approx(25, rel=0.05)
    assert (seen["lost"], seen["infrared"].count(None)) == (len(missed), len(missed))
    meanings = {each["name"]: each["meaning"] for each in seen["sensor"]["registers"]}
    assert meanings["PRPCOUNT"] == "250 Hz"
    assert meanings["TIA_AMB_GAIN"].startswith(f"Rf {gain.rf_ohm // 1000} kΩ")
    assert ("gain 3, cancelling 1 µA" in meanings["TIA_AMB_GAIN"]) == bool(gain.cancel_ua)
