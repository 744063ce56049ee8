import pytest


@pytest.fixture
def pulses():
    def make(hz, duty, ms, high=1, low=0, start_ns=0):
        """`duty` is a fraction, or a function of the period's number."""
        signal = []
        for n in range(round(hz * ms / 1000)):
            share = duty(n) if callable(duty) else duty
            signal.append((start_ns + round(n * 1e9 / hz), high))
            signal.append((start_ns + round((n + share) * 1e9 / hz), low))
        return signal

    return make
