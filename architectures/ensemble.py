"""The average of several trained models, as one model."""

from collections.abc import Sequence
from typing import Any

import keras
from keras import ops

from architectures.network import Network, Tensor
from architectures.segmentation_denoising import gate


def _mean(*outputs: Tensor) -> Tensor:
    return ops.mean(ops.stack(outputs), axis=0)


@keras.saving.register_keras_serializable("eeg_artifacts")
class Ensemble(keras.Model):
    """A model whose outputs are the means of its members' outputs.

    Parameters
    ----------
    members : sequence of Network
        Models with the same inputs and outputs, such as one from each fold.
    """

    def __init__(self, members: Sequence[Network], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.members = list(members)

    def build(self, input_shape: Any) -> None:
        for member in self.members:
            if not member.built:
                member.build(input_shape)

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        outputs = [member(inputs, training=training) for member in self.members]
        mean = keras.tree.map_structure(_mean, *outputs)
        if isinstance(mean, dict) and "denoised" in mean:
            # A mean of gated outputs would not return the input bit for bit, so the means are gated instead.
            mean["repaired"] = gate(inputs, mean["mask"], mean["denoised"])
        return mean

    def summary(self, *args: Any, **kwargs: Any) -> None:
        """Print the members, and the layers that each of them has. The arguments are those of `keras.Model.summary`."""
        super().summary(*args, **kwargs)
        self.members[0].summary(*args, **kwargs)

    def get_config(self) -> dict[str, Any]:
        members = [keras.saving.serialize_keras_object(member) for member in self.members]
        return {"name": self.name, "members": members}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Ensemble":
        members = [keras.saving.deserialize_keras_object(member) for member in config["members"]]
        return cls(members, name=config["name"])
