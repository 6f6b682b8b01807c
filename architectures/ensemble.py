"""The average of several trained models, as one model."""

from collections.abc import Sequence
from typing import Any

import keras
from keras import ops

from architectures.network import Network, Tensor
from architectures.segmentation_denoising import gate


@keras.saving.register_keras_serializable("eeg_artifacts")
class Ensemble(keras.Model):
    def __init__(self, members: Sequence[Network], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.members = list(members)

    def build(self, input_shape: Any) -> None:
        for member in self.members:
            if not member.built:
                member.build(input_shape)

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        outputs = [member(inputs, training=training) for member in self.members]
        mean = keras.tree.map_structure(lambda *each: ops.mean(ops.stack(each), axis=0), *outputs)
        if (
            isinstance(mean, dict) and "denoised" in mean
        ):  # Averaging gated outputs would not return the input bit for bit.
            mean["repaired"] = gate(inputs, mean["mask"], mean["denoised"])
        return mean

    def get_config(self) -> dict[str, Any]:
        return {"name": self.name, "members": [keras.saving.serialize_keras_object(member) for member in self.members]}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Ensemble":
        return cls([keras.saving.deserialize_keras_object(member) for member in config["members"]], name=config["name"])
