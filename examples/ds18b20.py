"""Soil or water temperature from one DS18B20.

Boards: ESP32, ESP32-S3 and ESP32-C3. A XIAO nRF52840's MicroPython has no 1-Wire.
Fields: soil_c
Wiring: VDD to 3V3, and DQ to DATA_PIN with 4.7 kΩ to 3V3. It idles at 1 µA, so it can stay on.
"""

from machine import Pin
from onewire import OneWire

DATA_PIN = 4

SKIP_ROM, CONVERT, READ_SCRATCHPAD = 0xCC, 0x44, 0xBE


def command(code):
    bus = OneWire(Pin(DATA_PIN))
    if not bus.reset():
        raise OSError("no DS18B20 answers")
    bus.writebyte(SKIP_ROM)
    bus.writebyte(code)
    return bus


def read():
    command(CONVERT)
    yield 800  # twelve bits take up to 750 ms
    bus = command(READ_SCRATCHPAD)
    data = bytearray(9)
    bus.readinto(data)
    if bus.crc8(data) or not any(data):  # a shorted line reads as zeros, whose CRC is right
        raise OSError("the DS18B20's answer is damaged")
    sixteenths = (data[1] << 8 | data[0]) - (0x10000 if data[1] & 0x80 else 0)
    if sixteenths == 85 * 16:  # what it holds at power-on, so its supply has dipped
        raise OSError("the DS18B20 did not convert")
    return {"soil_c": sixteenths / 16}
