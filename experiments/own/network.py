"""A user's function or class in the form of one of our architectures."""

import inspect
from dataclasses import dataclass
from typing import Any, ClassVar

import keras
from keras import ops

from architectures.network import Network, Tensor
from architectures.segmentation_denoising import gate
from eeg_artifacts.targets import TARGET_FORMS
from experiments.own.code import Code, look_up

GIVEN_BY_US = ("input_shape", "num_classes")
_ENTRYS_OWN_KEYS = ("architecture", "name", "encoding")
_NAMED_KINDS = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class UnfitCodeError(ValueError):
    """The user's code runs, but does not give what a trial needs. The message has the remedy."""


@dataclass
class _Arguments:
    """Hides the user's values from Keras, which would wrap their lists and dicts."""

    values: dict[str, Any]


class OwnNetwork(Network):
    """Wraps the model that a user's code gives, as its `body`. `own_architecture` makes a subclass for each.

    Attributes
    ----------
    code : Code
        The function or the class.
    """

    code: ClassVar[Code]

    def __init__(self, /, **arguments: Any) -> None:
        super().__init__(name="own")
        self._arguments = _Arguments(arguments)

    @classmethod
    def _signature(cls) -> dict[str, inspect.Parameter]:
        """The code's parameters, and a made-up one for each key that a function's `**kwargs` gets.

        A class's `**kwargs` are Keras's own, such as `name`.
        """
        target = cls.code.target
        parameters = inspect.signature(target).parameters
        if isinstance(target, type):
            parameters = inspect.signature(target.__init__).parameters  # type: ignore[misc]
        named = {name: each for name, each in parameters.items() if each.kind in _NAMED_KINDS and name != "self"}
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        if takes_any and not isinstance(target, type):
            for name in (*GIVEN_BY_US, *cls.code.keywords):
                named.setdefault(name, inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=...))
        return named

    @classmethod
    def parameters(cls) -> dict[str, inspect.Parameter]:
        """The keys that a config may give. Only a number, text or None counts as a default, which a trial records."""
        parameters = {}
        for name, parameter in cls._signature().items():
            if not isinstance(parameter.default, str | int | float | None):
                parameter = parameter.replace(default=parameter.empty)
            if name not in (*GIVEN_BY_US, *_ENTRYS_OWN_KEYS):
                parameters[name] = parameter
        return parameters

    @classmethod
    def required(cls) -> list[str]:
        """The keys that a config must give."""
        without_default = [name for name, each in cls._signature().items() if each.default is each.empty]
        return [name for name in without_default if name not in GIVEN_BY_US]

    def arguments(self) -> dict[str, Any]:
        return dict(self._arguments.values)

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        """Call the user's code, and let its model see an input so that it has all its weights."""
        window_shape = tuple(input_shape[1:3])
        offered = {**self.arguments(), "input_shape": window_shape}
        taken = self._signature()
        model = type(self).code.target(**{name: value for name, value in offered.items() if name in taken})
        if not isinstance(model, keras.Model):
            raise UnfitCodeError(f"gives {type(model).__name__}, and not a keras.Model. Return the model.")
        model(ops.zeros((1, *window_shape)), training=False)
        self.body = model

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        """The model's output. A denoiser's also gets `repaired`, which is the input wherever the mask finds nothing."""
        if len(inputs.shape) == 4:
            inputs = inputs[..., 0]
        output = self.body(inputs, training=training)
        if not TARGET_FORMS[self.encoding].needs_clean:
            return output
        if ops.is_tensor(output):  # A denoiser without a mask repairs everything.
            mask = ops.repeat(ops.ones_like(inputs[..., :1]), self._arguments.values["num_classes"], axis=-1)
            output = {"mask": mask, "denoised": output}
        return {**output, "repaired": gate(inputs, output["mask"], output["denoised"])}


def own_architecture(name: str, encoding: str) -> type[OwnNetwork]:
    """Make the class for code that a running config has named. Its `__name__` is that name."""
    return type(name, (OwnNetwork,), {"code": look_up(name), "encoding": encoding})
