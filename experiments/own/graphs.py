"""Saving a user's model such that loading it runs none of their code.

Keras can rebuild a custom layer, a Lambda layer or a subclassed model only by importing or running Python. So each
network is also traced into a TensorFlow graph with its weights as constants, which goes into `model.keras` beside
Keras's own files. We load only the graph, and only if all of its operations are on a list of those that just compute.
"""

import json
import uuid
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import keras
import tensorflow as tf
from google.protobuf.message import DecodeError
from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

from architectures.ensemble import Ensemble
from architectures.network import Network, Tensor
from eeg_artifacts.errors import first_line, listing
from eeg_artifacts.utils.console import without_log_lines
from experiments.own.network import UnfitCodeError
from experiments.own.operations import ALLOWED_OPERATIONS

_INDEX = "graphs/index.json"  # The input and the outputs of each network. Their graphs are beside it, by number.
_KERAS_WEIGHTS = "model.weights.h5"


class Graph(NamedTuple):
    """A traced network: a serialised `GraphDef`, the name of its input tensor, and that or those of its output."""

    content: bytes
    input: str
    output: str | dict[str, str]


class GraphModel(keras.Model):
    """A user's model as it comes from a checkpoint. It predicts, but has neither layers nor weights to train."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(name="own")
        definition = _checked_definition(graph.content)
        _make_self_contained(definition)
        imported = tf.compat.v1.wrap_function(lambda: tf.graph_util.import_graph_def(definition, name=""), [])
        outputs = tf.nest.map_structure(imported.graph.get_tensor_by_name, graph.output)
        self._compute = imported.prune(imported.graph.get_tensor_by_name(graph.input), outputs)
        self.built = True

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        if len(inputs.shape) == 4:  # The original's `ccn` layout has a fourth axis, which carries nothing.
            inputs = inputs[..., 0]
        return self._compute(inputs)


def trace(network: Network, input_shape: Sequence[int]) -> Graph:
    """Turn a built network into a graph for any number of windows of this shape, or say why it cannot be one."""
    function = tf.function(lambda windows: network(windows, training=False), autograph=False)
    with _without_cudnn(network):
        concrete = function.get_concrete_function(tf.TensorSpec((None, *input_shape)))
    with without_log_lines():
        frozen = convert_variables_to_constants_v2(concrete, lower_control_flow=False, aggressive_inlining=True)
    definition = frozen.graph.as_graph_def()
    forbidden = _forbidden_operations(definition)
    if forbidden:
        raise UnfitCodeError(
            f"cannot be saved, since it predicts with {listing(forbidden)}, and a checkpoint holds only arithmetic. "
            "Use keras.ops in place of Python or NumPy, and keep randomness and changing state to `training=True`."
        )
    output = tf.nest.pack_sequence_as(concrete.structured_outputs, [tensor.name for tensor in frozen.outputs])
    return Graph(definition.SerializeToString(), frozen.inputs[0].name, output)


@contextmanager
def _without_cudnn(network: Network) -> Iterator[None]:
    """On a GPU, recurrent layers would be traced as one operation that no CPU has."""
    settings = [(layer, layer.use_cudnn) for layer in network._flatten_layers() if hasattr(layer, "use_cudnn")]
    for layer, _ in settings:
        layer.use_cudnn = False
    try:
        yield
    finally:
        for layer, setting in settings:
            layer.use_cudnn = setting


def _nodes(definition: Any) -> list[Any]:
    """List a graph's own nodes, and those of the functions that its loops and branches call."""
    nodes = list(definition.node)
    for function in definition.library.function:
        nodes.extend(function.node_def)
    return nodes


def _forbidden_operations(definition: Any) -> list[str]:
    """List the operations that are not allowed. One could also be named where a node expects a function."""
    functions = {function.signature.name for function in definition.library.function}
    used = set()
    for node in _nodes(definition):
        used.add(node.op)
        used.update(call.name for call in _calls(node) if call.name not in functions)
    return sorted(used - ALLOWED_OPERATIONS)


def _calls(node: Any) -> list[Any]:
    """List a node's references to functions."""
    calls = []
    for attribute in node.attr.values():
        if attribute.HasField("func"):
            calls.append(attribute.func)
        calls.extend(attribute.list.func)
    return calls


def _checked_definition(content: bytes) -> Any:
    try:
        definition = tf.compat.v1.GraphDef.FromString(content)
    except DecodeError as error:
        raise ValueError(first_line(error)) from None
    forbidden = _forbidden_operations(definition)
    if forbidden:
        raise ValueError(f"its graph uses {listing(forbidden)}, which no model needs")
    return definition


def _make_self_contained(definition: Any) -> None:
    """Drop a graph's devices and settings, and rename its functions, whose names the whole process shares."""
    suffix = uuid.uuid4().hex
    for function in definition.library.function:
        function.signature.name += suffix
    definition.library.ClearField("gradient")
    definition.library.ClearField("registered_gradients")
    for node in _nodes(definition):
        node.device = ""
        for setting in ("config", "config_proto", "executor_type"):
            node.attr.pop(setting, None)
        for call in _calls(node):
            call.name += suffix


def save_with_graphs(networks: Sequence[Network], input_shape: Sequence[int], file: Path) -> None:
    """Write the user's model, or the ensemble of several, as Keras does, and add each one's graph to that archive."""
    graphs = [trace(network, input_shape) for network in networks]
    model = networks[0].body
    if len(networks) > 1:
        model = Ensemble([network.body for network in networks])
        model.build((None, *input_shape))
    _save_for_keras(model, file)
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr(_INDEX, json.dumps([{"input": graph.input, "output": graph.output} for graph in graphs]))
        for number, graph in enumerate(graphs):
            archive.writestr(f"graphs/{number}.pb", graph.content)


def _save_for_keras(model: keras.Model, file: Path) -> None:
    """Save what lets the user go on with their own code: the whole model if Keras can describe it, or its weights."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Keras warns of Lambda layers, which we never load.
            model.save(file)
    except (NotImplementedError, TypeError, ValueError, AttributeError):
        weights = file.with_suffix(".weights.h5")
        try:
            model.save_weights(weights)
            with zipfile.ZipFile(file, "w") as archive:
                archive.write(weights, _KERAS_WEIGHTS)
        finally:
            weights.unlink(missing_ok=True)


def load_graphs(archive: zipfile.ZipFile) -> list[GraphModel]:
    """Load the networks that `save_with_graphs` wrote. The archive of one of our own architectures has none."""
    if _INDEX not in archive.namelist():
        return []
    models = []
    for number, ends in enumerate(json.loads(archive.read(_INDEX))):
        models.append(GraphModel(Graph(archive.read(f"graphs/{number}.pb"), ends["input"], ends["output"])))
    return models
