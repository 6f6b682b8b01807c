"""A search's progress and the time that it has left."""

import time

from tqdm import tqdm

from eeg_artifacts.utils.console import is_interactive, logger

_SECONDS_BETWEEN_LINES = 60
_SECONDS_IN_UNIT = {"h": 3600, "min": 60}
_MIN_UNITS = 1.5  # A shorter time is given in the next smaller unit.


class Clock:
    """The progress of a round. A terminal gets a bar, and a log file a line each minute.

    Work is counted in trials, of which an epoch is a fraction.

    Parameters
    ----------
    label : str
        Stands before the time left.
    n_trials : int
        The trials still to come.
    """

    def __init__(self, label: str, n_trials: int) -> None:
        self.label = label
        self.n_trials = n_trials
        self.n_ended = 0
        self.work_done = 0.0
        self.work_resumed = 0.0  # The part of `work_done` that took no time here.
        self.start_time = time.monotonic()
        self.last_line_time = self.start_time
        self.bar = tqdm(
            total=1,
            bar_format="{percentage:3.0f}% |{bar}| {desc}",
            desc=label,
            leave=False,
            disable=not is_interactive(),
        )

    def time_left(self) -> str:
        """Say how long the remaining work takes at the pace of the work that was done here."""
        elapsed = time.monotonic() - self.start_time
        work_timed = max(self.work_done - self.work_resumed, 1e-9)
        work_left = max(self.n_trials - self.work_done, 0)
        seconds = work_left * elapsed / work_timed
        for unit, unit_seconds in _SECONDS_IN_UNIT.items():
            if seconds >= _MIN_UNITS * unit_seconds:
                return f"about {seconds / unit_seconds:.0f} {unit} left"
        return f"about {seconds:.0f} s left"

    def reach(self, epoch: int, n_epochs: int) -> None:
        """Note that the trial has finished this many of its epochs, perhaps most of them before it was resumed."""
        work_before_epoch = self.n_ended + (epoch - 1) / n_epochs
        self.work_resumed += work_before_epoch - self.work_done
        self.work_done = self.n_ended + epoch / n_epochs
        self.bar.n = min(self.work_done / max(self.n_trials, 1), 1)
        self.bar.set_description_str(f"{self.label}, {self.time_left()}")

        now = time.monotonic()
        if not is_interactive() and now - self.last_line_time > _SECONDS_BETWEEN_LINES:
            logger.info(f"{self.label}: {self.bar.n:.0%}, {self.time_left()}")
            self.last_line_time = now

    def end_trial(self) -> None:
        """Count a trial that was trained here."""
        self.n_ended += 1
        self.work_done = self.n_ended
        self.last_line_time = time.monotonic()

    def skip_trial(self) -> None:
        """Drop a trial that was done before a resume. It took no time, so it must not speed up the estimate."""
        self.n_trials -= 1
        self.last_line_time = time.monotonic()
