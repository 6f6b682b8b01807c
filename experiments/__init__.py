"""Searching, training and testing. TensorFlow is imported only when a name below is first used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.experiment import Experiment
    from experiments.tester import Tester

__all__ = ["Experiment", "Tester"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute '{name}'")
    return getattr(importlib.import_module(f"experiments.{name.lower()}"), name)
