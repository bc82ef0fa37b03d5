"""The states of BioSemi's 16 trigger inputs → markers.

Input 1 is the lowest bit of a state. An input with nothing on it is high, so a state is not yet
the code that was sent. Most labs send codes on inputs 1 to 8. Inputs 9 and 10 also take the
response buttons, and inputs 9 to 16 the keys F1 to F8.
"""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import listing
from pipeline.readers.recording import Marker, markers_from_labels

_FIRST_PORT = 0x00FF
_SECOND_PORT = 0xFF00
_INPUTS_11_TO_16 = 0xFC00
_INPUT_16 = 0x8000
_LONGEST_PULSE_S = 1.0


def triggers_as_markers(
    times_s: Floats, states: Ints, end_s: float
) -> tuple[list[Marker], tuple[str, ...]]:
    """Each of the `states` holds from its time on. Return the markers, and notes."""
    lengths_s = np.diff(times_s, append=end_s)
    mostly_high = 0
    for bit in range(16):
        if lengths_s[(states & (1 << bit)) != 0].sum() > end_s / 2:
            mostly_high |= 1 << bit
    buttons = _inputs_without_codes(mostly_high, int(states[0]))
    codes = _codes(times_s, states & ~buttons, end_s)
    markers = markers_from_labels(list(zip(times_s.tolist(), map(str, codes), strict=True)), end_s)

    presses = _presses(times_s, (states ^ mostly_high) & buttons)
    if not markers or not presses:
        return markers or presses, ()
    # As a marker, each press would end the stage that a code began.
    pressed = listing((f"{press.text} at {press.time:.1f} s" for press in presses), 5)
    return markers, (f"Presses of buttons are left out of its markers: {pressed}.",)


def _inputs_without_codes(mostly_high: int, first_state: int) -> int:
    """Return the bits of those among inputs 9 to 16 that have a button on them, or nothing."""
    if mostly_high & _INPUTS_11_TO_16 == _INPUTS_11_TO_16:
        return _SECOND_PORT
    if mostly_high & _INPUT_16:
        return mostly_high & _SECOND_PORT
    # An input that was low at first may be part of a large code that is held for long.
    return mostly_high & first_state & _SECOND_PORT


def _codes(times_s: Floats, states: Ints, end_s: float) -> Ints:
    """Take the unused inputs among 1 to 8 out of the states, and give 0 where no code is sent."""
    always_high = int(np.bitwise_and.reduce(states)) & _FIRST_PORT
    changes = np.flatnonzero(np.diff(states, prepend=-1))
    lengths_s = np.diff(times_s[changes], append=end_s)
    held = np.unique(states[changes][lengths_s >= _LONGEST_PULSE_S])
    if len(held) == 1 and held[0] in (always_high, _FIRST_PORT):
        # The codes are pulses, and between them the inputs rest.
        return np.where(states == held[0], 0, states & ~always_high)

    # The held codes 1 and 3 also keep an input high. But a cable with few wires frees the last.
    unused = 0
    for bit in reversed(range(8)):
        if not always_high & (1 << bit):
            break
        unused |= 1 << bit
    if not (states == unused).any():
        return states  # The inputs never rest, so these may be codes such as 201 and 202.
    return states & ~unused


def _presses(times_s: Floats, pressed: Ints) -> list[Marker]:
    presses = []
    for bit in range(8, 16):
        is_down = (pressed >> bit) & 1
        for time_s in times_s[np.diff(is_down, prepend=0) > 0]:
            presses.append(Marker(float(time_s), f"input {bit + 1}"))
    return sorted(presses, key=lambda press: press.time)
