"""The battery's voltage on an ESP32, through a divider on a pin of ADC1."""

from machine import ADC, Pin
from micropython import const

_READINGS = const(8)  # one is noisy by tens of millivolts


def battery_mv(pin: int, ratio: int) -> int:
    """`ratio` is the battery's voltage over the pin's, in thousandths."""
    adc = ADC(Pin(pin), atten=ADC.ATTN_11DB)
    microvolts = sum(adc.read_uv() for _ in range(_READINGS))  # by the chip's own calibration
    return microvolts // (1000 * _READINGS) * ratio // 1000
