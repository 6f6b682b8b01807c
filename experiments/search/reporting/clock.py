"""A search's progress and the time that it has left."""

import time

from tqdm import tqdm

from eeg_artifacts.utils.console import is_interactive, logger


class Clock:
    """Counts in trials. A terminal gets a bar, and a log file a line each minute."""

    def __init__(self, label: str, trials: int) -> None:
        self.label, self.total, self.ended, self.done = label, trials, 0, 0.0
        self.skipped = 0.0  # Of what is done, the part that took no time here.
        self.began = self.told = time.monotonic()
        self.bar = tqdm(
            total=1,
            bar_format="{percentage:3.0f}% |{bar}| {desc}",
            desc=label,
            leave=False,
            disable=not is_interactive(),
        )

    def time_left(self) -> str:
        pace = (time.monotonic() - self.began) / max(self.done - self.skipped, 1e-9)
        seconds = max(self.total - self.done, 0) * pace
        for unit, length in (("h", 3600), ("min", 60)):
            if seconds >= 1.5 * length:
                return f"about {seconds / length:.0f} {unit} left"
        return f"about {seconds:.0f} s left"

    def reach(self, epoch: int, epochs: int) -> None:
        """The trial has finished this many of its epochs, perhaps most of them before it was resumed."""
        self.skipped += self.ended + (epoch - 1) / epochs - self.done
        self.done = self.ended + epoch / epochs
        self.bar.n = min(self.done / max(self.total, 1), 1)
        self.bar.set_description_str(f"{self.label}, {self.time_left()}")
        if not is_interactive() and time.monotonic() - self.told > 60:
            logger.info(f"{self.label}: {self.bar.n:.0%}, {self.time_left()}")
            self.told = time.monotonic()

    def end_trial(self, *, counts: bool) -> None:
        """A resumed trial took no time, so it must not speed up the estimate."""
        self.ended, self.total = self.ended + counts, self.total - (not counts)
        self.done, self.told = self.ended, time.monotonic()
