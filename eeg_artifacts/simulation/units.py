"""The sampling rate and the units that the whole simulator shares."""

SFREQ = 256.0  # Hz. Sources are resampled to it, and every `length`, `start` and `stop` counts samples at it.
MICROVOLT = 1e-6  # In volts.
MICROVOLTS_PER_VOLT = 1e6
TINY = 1e-30  # Keeps a divisor above zero where a signal is flat.
