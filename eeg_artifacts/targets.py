"""The form of each task's targets. `corpus/encodings/` makes them, and `experiments/tasks/` uses them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TargetForm:
    """How a task's targets differ from the plainest: a probability for each class and time step.

    Attributes
    ----------
    by_epoch : bool
        One target for each epoch, which says only whether it is bad.
    exclusive : bool
        One target for each channel and window, in which `clean` and the classes exclude each other.
    by_window : bool
        That target is one for all channels of the window.
    by_row : bool
        Each channel is a row of the batch with targets of its own, so windows may differ in their channels.
    takes_clean : bool
        The clean signal is a target too, where it is known.
    needs_clean : bool
        It must be known, and the inputs stay linear so that the two can be compared.
    """

    by_epoch: bool = False
    exclusive: bool = False
    by_window: bool = False
    by_row: bool = False
    takes_clean: bool = False
    needs_clean: bool = False

    @property
    def by_channel(self) -> bool:
        """Whether each channel of a window has targets of its own."""
        return (self.exclusive or self.by_row) and not self.by_window

    @property
    def by_step(self) -> bool:
        """Whether the targets follow time within a window."""
        return not (self.by_epoch or self.exclusive)


# Under the names that a recipe stores as its `encoding`.
TARGET_FORMS = {
    "step": TargetForm(),
    "denoise": TargetForm(takes_clean=True, needs_clean=True),
    "epoch": TargetForm(by_epoch=True),
    "channel": TargetForm(exclusive=True),
    "repair": TargetForm(by_row=True, takes_clean=True),
    "window": TargetForm(exclusive=True, by_window=True),
}
