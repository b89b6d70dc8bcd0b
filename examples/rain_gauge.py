"""Rain from a tipping bucket, whose pulses are counted while the mote sleeps.

Boards: the XIAO nRF52840, on which a pin's interrupt runs during sleep; the pin below is its D2.
        An ESP32 misses pulses in light sleep, so it suits only a network with `sleep = false`.
Fields: rain_mm (since the sample before), tips (since the mote last started)
Wiring: the reed switch between BUCKET_PIN and ground.
"""

from time import ticks_diff, ticks_ms

from machine import Pin

BUCKET_PIN = 28

MM_A_TIP = 0.2
BOUNCE_MS = 300  # the switch chatters as it closes and as it opens; no bucket tips so fast

tips = 0
tipped = None
reported = None


def on_edge(pin):
    """This runs in an interrupt, and so must not allocate: no floats, lists or text."""
    global tips, tipped
    now = ticks_ms()
    # After a dry week the difference can be negative, since the ticks wrap.
    if tipped is None or not 0 <= ticks_diff(now, tipped) < BOUNCE_MS:
        tips += 1
        tipped = now


Pin(BUCKET_PIN, Pin.IN, Pin.PULL_UP).irq(handler=on_edge, trigger=Pin.IRQ_FALLING)


def read():
    global reported
    before, reported = reported, tips  # the count is never reset, so no tip can slip between
    # Counting starts with the first sample, so the rain before that is unknown, and not zero.
    rain = None if before is None else f"{(reported - before) * MM_A_TIP:.1f}"
    return {"rain_mm": rain, "tips": reported}
