"""Air temperature and humidity from a Sensirion SHT40, SHT41 or SHT45, on I²C.

Boards: all. The pins below are D4 and D5 of a XIAO nRF52840; on an ESP32 any two will do.
Fields: air_c, humidity
Wiring: 3V3, SDA and SCL, with pull-ups. It can share the bus with a DS3231.
"""

from time import sleep_ms

from machine import I2C, Pin

SDA_PIN, SCL_PIN = 4, 5

ADDRESS = 0x44
MEASURE_PRECISELY = b"\xfd"


def checked(data):
    """The 16 bits of two bytes, or None if the third is not their CRC."""
    crc = 0xFF
    for byte in data[:2]:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x31 if crc & 0x80 else 0)) & 0xFF
    return data[0] << 8 | data[1] if crc == data[2] else None


def read():
    # Made for each sample, as the mote uses the same controller for its DS3231.
    bus = I2C(0, sda=Pin(SDA_PIN), scl=Pin(SCL_PIN), freq=100_000)
    bus.writeto(ADDRESS, MEASURE_PRECISELY)
    sleep_ms(10)  # too short to be worth a yield
    data = bus.readfrom(ADDRESS, 6)
    warmth, damp = checked(data[:3]), checked(data[3:])
    # As text, to keep only the digits that mean something: the rest would cost flash.
    return {
        "air_c": None if warmth is None else f"{-45 + 175 * warmth / 65535:.2f}",
        "humidity": None if damp is None else f"{min(100, max(0, -6 + 125 * damp / 65535)):.1f}",
    }
