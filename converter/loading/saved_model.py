"""A SavedModel from Keras 2: its description of the layers and its checkpoint."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf
from google.protobuf.message import DecodeError
from tensorflow.core.protobuf import saved_model_pb2, trackable_object_graph_pb2
from tensorflow.python.keras.protobuf import saved_metadata_pb2

from converter.loading.hdf5 import WEIGHT_ORDER, check_count
from converter.loading.network import Json, Network, name_of, read_network
from edge.arrays import Floats32
from edge.errors import InputError


def read_saved_model(folder: Path) -> Network:
    try:
        return _read(folder)
    except (DecodeError, tf.errors.OpError) as error:
        raise ValueError(error) from None


def _read(folder: Path) -> Network:
    described = _metadata(folder)
    if "config" not in described.get(0, {}):
        raise InputError("bad_model", "this SavedModel describes no Keras layers; export it again.")
    checkpoint = tf.train.load_checkpoint(str(folder.resolve() / "variables" / "variables"))
    objects = trackable_object_graph_pb2.TrackableObjectGraph.FromString(
        checkpoint.get_tensor("_CHECKPOINTABLE_OBJECT_GRAPH")
    ).nodes
    shapes = checkpoint.get_variable_to_shape_map()
    check_count(sum(int(np.prod(shape)) for key, shape in shapes.items() if ".OPTIMIZER_SLOT" not in key))

    def weights(models: tuple[Json, ...], layer: Json) -> list[Floats32]:
        number = 0
        for step in (*models[1:], layer):
            by_name = {
                described.get(child.node_id, {}).get("name"): child.node_id for child in objects[number].children
            }
            if name_of(step) not in by_name:
                return []
            number = by_name[name_of(step)]
        variables = {child.local_name: objects[child.node_id] for child in objects[number].children}
        keys = [variables[name].attributes[0].checkpoint_key for name in WEIGHT_ORDER if name in variables]
        return [np.asarray(checkpoint.get_tensor(key), np.float32) for key in keys]

    return read_network(described[0], weights)


def _metadata(folder: Path) -> dict[int, Any]:
    """Each Keras object's description, by its number in the checkpoint. Before TensorFlow 2.5 it had no file."""
    if (path := folder / "keras_metadata.pb").is_file():
        texts = {n.node_id: n.metadata for n in saved_metadata_pb2.SavedMetadata.FromString(path.read_bytes()).nodes}
    else:
        saved = saved_model_pb2.SavedModel.FromString((folder / "saved_model.pb").read_bytes())
        texts = dict(enumerate(node.user_object.metadata for node in saved.meta_graphs[0].object_graph_def.nodes))
    return {number: json.loads(text) for number, text in texts.items() if text}
