"""Dust from a Plantower PMS5003, whose fan must run for 30 s first. The mote sleeps meanwhile.

Boards: ESP32, ESP32-S3 and ESP32-C3. On a classic ESP32 use pins such as 25, 26 and 27.
Fields: pm2_5, pm10 (µg/m³)
Wiring: 5 V through a switch that POWER_PIN turns on, its RX to TX_PIN and its TX to RX_PIN.
        It draws up to 100 mA: four samples an hour need a solar panel or a large battery.
"""

from time import sleep_ms

from machine import UART

POWER_PIN = 5
TX_PIN, RX_PIN = 6, 7

# An ESP32's UART is deaf in sleep, so the sensor must speak only when it is asked.
PASSIVE_MODE = b"\x42\x4d\xe1\x00\x00\x01\x70"
REQUEST = b"\x42\x4d\xe2\x00\x00\x01\x71"
FRAME_START = b"\x42\x4d\x00\x1c"


def word(frame, at):
    return frame[at] << 8 | frame[at + 1]


def read():
    yield 30_000
    uart = UART(1, baudrate=9600, tx=TX_PIN, rx=RX_PIN)
    try:
        for command in (PASSIVE_MODE, REQUEST):
            uart.write(command)
            sleep_ms(200)
        heard = uart.read() or b""
    finally:
        uart.deinit()
    start = heard.rfind(FRAME_START)
    frame = heard[start : start + 32]
    if start < 0 or len(frame) < 32 or sum(frame[:30]) != word(frame, 30):
        raise OSError("no intact frame from the PMS5003")
    return {"pm2_5": word(frame, 12), "pm10": word(frame, 14)}
