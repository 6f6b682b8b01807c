"""Each task's loss, thresholds, baselines, scores and plots, in a file of its own."""

from experiments.tasks.channel import ChannelTask
from experiments.tasks.denoise import DenoiseTask
from experiments.tasks.epoch import EpochTask
from experiments.tasks.repair import RepairTask
from experiments.tasks.step import StepTask
from experiments.tasks.task import Task
from experiments.tasks.window import WindowTask

# Under the names that a recipe stores as its `encoding`.
TASKS: dict[str, Task] = {
    "step": StepTask(),
    "denoise": DenoiseTask(),
    "epoch": EpochTask(),
    "channel": ChannelTask(),
    "repair": RepairTask(),
    "window": WindowTask(),
}
