"""The battery's and the calendar's drivers against their models. Each function is a test."""

from tests.boards.sensors.parts import DS3231, SAADC, time
from tests.boards.sensors.wiring import C3, CLASSIC, TICKS, XIAO, raises, rig

UNIX_2020 = 1_577_836_800
NOON = 1_781_524_800  # on 15 June 2026


def _gauges(**changes):
    from ltcds_boards.gauges import Gauges

    values = {"battery_pin": -1, "battery_ratio": 2000, "rtc_pins": [], "sensor_utc": False}
    return Gauges(type("Config", (), values | changes), None)


def _running_chip(unix_ms=NOON * 1000, machine=C3, pins=(8, 9)):
    rig.start(machine)
    chip = DS3231(*pins)
    chip.status = 0
    chip.run_from(unix_ms)
    return chip


def _error_ms(chip, **changes):
    seconds, ticks, coarse = _gauges(**changes).utc()
    assert not coarse
    return (UNIX_2020 + seconds) * 1000 + ((rig.ms - ticks) & TICKS) - chip.unix_ms()


def _set(unix_seconds, in_ms):
    from ltcds_boards.gauges.ds3231_set import set_chip

    date = time.gmtime(unix_seconds)
    return set_chip([], date[:6], date[6] + 1, (rig.ms + in_ms) & TICKS)


def the_second_is_caught_to_ten_milliseconds_at_any_phase_and_across_the_wrap_of_ticks():
    chip = _running_chip()
    for phase in range(0, 1000, 37):
        rig.ms = began = TICKS - 500
        chip.run_from(NOON * 1000 + phase)
        assert abs(_error_ms(chip)) <= 10 and rig.ms - began < 1_050


def every_month_turns_over_rightly_in_both_hour_modes():
    chip = _running_chip()
    for days in range(1, 34 * 365):
        if time.gmtime(UNIX_2020 + 86_400 * days)[2] == 1:
            chip.twelve_hour = days % 2
            chip.run_from((UNIX_2020 + 86_400 * days) * 1000 - 20)
            assert abs(_error_ms(chip)) <= 10, days


def every_hour_reads_rightly_in_twelve_hour_mode():
    chip = _running_chip()
    chip.twelve_hour = True
    for hour in range(24):
        chip.run_from((NOON + 3600 * hour) * 1000 - 20)
        assert abs(_error_ms(chip)) <= 10, hour


def each_board_has_its_usual_pins_and_the_settings_can_name_others():
    for machine, pins in (C3, (8, 9)), (CLASSIC, (21, 22)), (XIAO, (4, 5)):
        assert abs(_error_ms(_running_chip(machine=machine, pins=pins))) <= 10
    chip = _running_chip(pins=(6, 7))
    assert "no DS3231 answers" in raises(OSError, _gauges().utc)
    assert abs(_error_ms(chip, rtc_pins=[6, 7])) <= 10


def a_new_chip_is_not_believed_until_it_is_set():
    rig.start(C3)
    chip = DS3231(8, 9)
    chip.twelve_hour = True
    assert "lost the time" in raises(OSError, _gauges().utc)
    began = rig.ms
    assert _set(NOON + 3 * 3600, 700)
    assert abs(chip.unix_ms() - (NOON + 3 * 3600) * 1000 - (rig.ms - began - 700)) <= 3
    assert abs(_error_ms(chip)) <= 10 and chip.status == 0 and not chip.twelve_hour


def a_moment_that_has_passed_is_not_set():
    chip = _running_chip()
    assert not _set(NOON + 999, -5) and chip.unix_ms() < (NOON + 1) * 1000


def a_blackout_is_survived_only_with_a_good_cell():
    chip = _running_chip()
    chip.blackout(3_600_000)
    assert abs(_error_ms(chip)) <= 10
    chip.has_cell = False
    chip.blackout(1_000)
    assert "lost the time" in raises(OSError, _gauges().utc)


def an_oscillator_that_stopped_for_a_while_is_not_believed_and_setting_keeps_it_running():
    chip = _running_chip()
    chip.control |= 0x80
    chip.blackout(60_000)
    assert "lost the time" in raises(OSError, _gauges().utc)
    _set(NOON, 100)
    chip.blackout(60_000)
    assert abs(_error_ms(chip)) <= 10 and chip.unix_ms() > (NOON + 60) * 1000


def a_chip_that_does_not_tick_costs_a_bounded_wait():
    _running_chip().ticks = False
    assert "does not tick" in raises(OSError, _gauges().utc) and rig.ms < 1_500


def a_date_of_another_century_is_refused():
    for unix in (946_684_800, 4_102_444_800 + 26 * 365 * 86_400):  # 2000, and 2125
        _running_chip(unix * 1000)
        assert "not a date" in raises(OSError, _gauges().utc)


def no_flipped_bit_puts_the_time_out_by_over_a_second():
    chip = _running_chip()
    for reading in (0, 1):
        for register in range(7):
            for bit in range(8):
                chip.run_from(NOON * 1000 + 400)
                chip.flips = [(0, 0)] * reading + [(register, 1 << bit)]
                try:
                    error_ms = _error_ms(chip)
                except OSError:
                    continue
                assert abs(error_ms) <= 1000, (reading, register, bit)


def a_bus_that_the_chip_holds_after_a_reset_is_clocked_free():
    chip = _running_chip()
    chip.bits_to_send = 9
    assert abs(_error_ms(chip)) <= 10


def a_shorted_bus_is_never_used():
    chip = _running_chip()
    chip.bits_to_send = 1_000
    assert "held low" in raises(OSError, _gauges().utc)
    chip.bits_to_send, chip.scl_shorted = 0, True
    assert "held low" in raises(OSError, _gauges().utc)


def a_xiao_reads_its_own_divider_even_when_the_supply_sags():
    for volts in (4.2, 3.7, 3.0):
        rig.start(XIAO)
        SAADC(338e3, vdd=min(3.3, volts - 0.2))
        rig.volts[31] = lambda v=volts: v * 510 / 1510 if rig.driven.get(14) == 0 else v
        assert abs(_gauges().battery_mv() - 1000 * volts) < 10
        assert rig.driven[14] == 0


def reading_the_battery_leaves_a_sensors_channel_as_it_was():
    rig.start(XIAO)
    saadc = SAADC(50e3)
    theirs = {0x510: 1, 0x518: 0x1200, 0x520: 2, 0x5F0: 0}
    saadc.registers.update(theirs)
    rig.volts[28] = lambda: 1.5
    assert abs(_gauges(battery_pin=28, battery_ratio=4000).battery_mv() - 6000) < 12
    assert all(saadc.registers[offset] == theirs[offset] for offset in theirs)
    assert not any(saadc.registers[offset] for offset in (0x100, 0x104, 0x114, 0x500))


def an_esp32_reads_a_stated_pin_and_ratio():
    rig.start(C3)
    rig.volts[3] = lambda: 1.85
    assert _gauges(battery_pin=3).battery_mv() == 3700


def a_battery_that_cannot_be_read_is_unknown_and_not_flat():
    rig.start(C3)
    rig.volts[3] = lambda: 0.04
    assert [_gauges(battery_pin=pin).battery_mv() for pin in (-1, 3, 20)] == [0, 0, 0]
    rig.start(XIAO)
    saadc = SAADC(338e3)
    rig.volts[31] = lambda: 0
    assert [_gauges(battery_pin=pin).battery_mv() for pin in (-1, 9)] == [0, 0]
    saadc.dead = True
    assert _gauges().battery_mv() == 0 and not saadc.registers[0x500]
