import os

import pytest

from pipeline.live.sample_lines import serial_port


@pytest.mark.skipif(os.name != "posix", reason="needs the terminals of POSIX")
def test_what_a_sensor_sent_before_its_port_was_opened_is_kept():
    """This fails if pyserial renames the private method with which it drops those bytes."""
    sensor, port = os.openpty()
    try:
        os.write(sensor, b"1\n")
        os.read(sensor, 16)  # The echo shows that the bytes have arrived.
        read = serial_port(os.ttyname(port), 115200)
        os.write(sensor, b"2\n")
        assert read().startswith(b"1")
    finally:
        os.close(sensor)
        os.close(port)
