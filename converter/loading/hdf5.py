"""Weights in HDF5 files, as Keras 2 names them and as Keras 3 numbers them."""

import re
from collections import Counter
from typing import Any

import h5py
import numpy as np

from converter.loading.network import Json, Weights, layers_of, name_of
from edge.arrays import Floats32
from edge.errors import InputError

MAX_WEIGHTS = 250_000_000
WEIGHT_ORDER = ("kernel", "bias", "gamma", "beta", "moving_mean", "moving_variance")

Group = Any


def text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def check_contained(file: Group) -> None:
    """Refuse an HDF5 file that is unsafe to read.

    HDF5 can point into other files, and claim arrays of any size. Refuse both before reading any.
    """
    total = 0

    def visit(name: str, link: object) -> bool | None:
        nonlocal total
        item = file[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(item, h5py.Dataset) and not name.startswith("optimizer"):
            total += item.size or 0
        return True if item is None or (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)) else None

    if file.visititems_links(visit):
        raise InputError("bad_model", "it links to data elsewhere, which Keras never does; save the model again.")
    check_count(total)


def check_count(total: int) -> None:
    if total > MAX_WEIGHTS:
        raise InputError("too_large", f"it holds {total:,} weights; expected at most {MAX_WEIGHTS:,}.")


def _listed(group: Group, attribute: str) -> list[str]:
    """Keras 2 splits a long list over numbered attributes."""
    parts = [attribute] if attribute in group.attrs else [f"{attribute}{n}" for n in range(len(group.attrs))]
    return [text(name) for part in parts for name in group.attrs.get(part, ())]


def _array(dataset: Group) -> Floats32:
    if dataset.dtype.kind not in "fiu":
        raise ValueError(f"{dataset.name} does not hold numbers")
    return np.asarray(dataset[()], np.float32)


def _by_owner(group: Group) -> dict[str, list[Group]]:
    """A top-level layer's datasets, by the layer that owns them: itself, or those nested in it."""
    owners: dict[str, list[tuple[str, Group]]] = {}
    for path in _listed(group, "weight_names"):
        *scopes, variable = path.partition(":")[0].split("/")
        owners.setdefault("/".join(scopes), []).append((variable, group[path]))
    # A nested model lists its trainable weights first, so the order in the file is not each layer's own.
    rank = {variable: position for position, variable in enumerate(WEIGHT_ORDER)}
    return {
        owner: [dataset for _, dataset in sorted(found, key=lambda pair: rank.get(pair[0], len(rank)))]
        for owner, found in owners.items()
    }


def named_weights(root: Group) -> Weights:
    def weights(models: tuple[Json, ...], layer: Json) -> list[Floats32]:
        top = name_of((*models, layer)[1])
        if top not in root:
            return []
        if len(models) == 1:
            return [_array(root[top][path]) for path in _listed(root[top], "weight_names")]
        owners = {owner.rpartition("/")[2]: found for owner, found in _by_owner(root[top]).items()}
        if len(owners) < len(_by_owner(root[top])):
            raise InputError("bad_model", f"layers inside {top!r} share a name; rename them and save the model again.")
        # TensorFlow 1 adds a suffix to every name in a model that was built twice in one session.
        names = {name_of(sibling) for sibling in layers_of(models[-1])}
        shortened = {re.sub(r"_\d+$", "", owner): found for owner, found in owners.items()}
        if not set(owners) <= names and set(shortened) <= names and len(shortened) == len(owners):
            owners = shortened
        return list(map(_array, owners.get(name_of(layer), ())))

    return weights


def _snake_case(name: str) -> str:
    return re.sub(r"([a-z])([A-Z])", r"\1_\2", re.sub(r"(.)([A-Z][a-z]+)", r"\1_\2", name)).lower()


def _numbered_layers(group: Group) -> Group:
    """Keras 2.12 to 2.15 used the other name."""
    return group.get("layers") or group["_layer_checkpoint_dependencies"]


def _variables(group: Group) -> list[Floats32]:
    variables = group.get("vars", {})
    return [_array(variables[str(number)]) for number in range(len(variables))]


def numbered_weights(root: Group) -> Weights:
    """Keras 3 files each layer under its class and a count of that class, whatever the layer's name."""

    def weights(models: tuple[Json, ...], layer: Json) -> list[Floats32]:
        group = root
        for parent, child in zip(models, (*models[1:], layer), strict=True):
            siblings = layers_of(parent)
            earlier = siblings[: next(n for n, sibling in enumerate(siblings) if sibling is child)]
            count = Counter(sibling["class_name"] for sibling in earlier)[child["class_name"]]
            group = _numbered_layers(group).get(_snake_case(child["class_name"]) + (f"_{count}" if count else ""))
            if group is None:
                return []
        return _variables(group)

    return weights


def _is_named(root: Group) -> bool:
    return "layer_names" in root.attrs or "layer_names0" in root.attrs


def weights_for(root: Group, model: Json) -> Weights:
    """Match weights that were saved apart to their model. Keras 2 goes by order, since names vary between runs."""
    if not _is_named(root):
        return numbered_weights(root)
    stored, described = _listed(root, "layer_names"), list(map(name_of, layers_of(model)))
    if set(stored) == set(described):
        return named_weights(root)
    weighted = [layer for layer in layers_of(model) if layer["class_name"] in ("Conv1D", "Dense", "BatchNormalization")]
    found = weights_in_order(root)
    if len(found) != len(weighted):
        raise InputError(
            "wrong_shape", f"it has weights for {len(found)} layers; expected {len(weighted)}, as described."
        )
    by_name = {name_of(layer): weights for layer, (_, weights) in zip(weighted, found, strict=True)}
    return lambda _models, layer: by_name.get(name_of(layer), [])


def weights_in_order(root: Group) -> list[tuple[str, list[Floats32]]]:
    """The name and weights of each layer that has any. Layers of one kind are in the model's order."""
    if _is_named(root):
        owners = [owner for name in _listed(root, "layer_names") for owner in _by_owner(root[name]).items()]
        return [(name, list(map(_array, datasets))) for name, datasets in owners]
    layers = _numbered_layers(root)
    names = sorted(layers, key=lambda name: int(found[1]) if (found := re.search(r"_(\d+)$", name)) else 0)
    return [(name, weights) for name in names if (weights := _variables(layers[name]))]
