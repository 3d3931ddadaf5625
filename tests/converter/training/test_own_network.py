import keras
import numpy as np
import pytest
from keras import layers

from converter.export import ensemble_of
from converter.profile import BUILT_IN, load_profile
from converter.training.jobs import Example, FitJob, fit, fit_and_export
from edge.errors import InputError
from tests.converter import keras_files as files


def profile_with(folder, network="idea.keras"):
    text = (BUILT_IN / "compact.yaml").read_text().replace("implicit:\n", f"implicit:\n  network: {network}\n")
    (folder / "mine.yaml").write_text(text.replace("epochs: 8, batch: 128", "epochs: 30, batch: 32"))
    return load_profile(str(folder / "mine.yaml"))


def idea(units=8):
    windows, features = keras.Input((400, 1)), keras.Input((11,))
    pulse = layers.GlobalAveragePooling1D()(layers.SeparableConv1D(2, 9, strides=20)(windows))
    hidden = layers.Concatenate()([pulse, layers.BatchNormalization()(features[:, -1:])])
    return keras.Model([features, windows], layers.Dense(1)(layers.Dropout(0.05)(layers.Dense(units)(hidden))))


def test_a_profiles_own_network_learns_and_converts_and_each_fit_starts_afresh(tmp_path):
    idea().save(tmp_path / "idea.keras")
    profile, rows, unseen = profile_with(tmp_path), files.inputs("implicit"), files.inputs("implicit", "unseen")
    hba1c = rows["features"][:, -1]
    examples = [Example({k: v[hba1c == each] for k, v in rows.items()}, 20.0 * each) for each in np.unique(hba1c)]
    model = fit_and_export(FitJob("implicit", profile, (1,), examples))
    with ensemble_of([model]) as ensemble:
        estimates = ensemble.estimate(unseen)[0]
    assert model.scheme == "float16"
    assert np.abs(estimates - 20 * unseen["features"][:, -1]).mean() < 8
    other, again = (fit(FitJob("implicit", profile, (seed,), examples)).predict(unseen) for seed in (2, 1))
    assert np.abs(again - estimates).max() < 0.3 < np.abs(other - estimates).max()


def test_another_network_under_the_same_name_is_another_fit(tmp_path):
    digests = set()
    for units in (8, 9):
        (tmp_path / "idea.json").write_text(idea(units).to_json())
        digests.add(FitJob("implicit", profile_with(tmp_path, "idea.json"), (1,), []).digest())
    assert len(digests) == 2
    assert "network" not in repr(load_profile("compact")) + load_profile("compact").model_dump_json()


def test_a_network_that_cannot_serve_says_why(tmp_path):
    with pytest.raises(InputError, match=r"line \d+: implicit.network: there is no file to read"):
        profile_with(tmp_path)
    (tmp_path / "idea.py").write_text("import keras")
    with pytest.raises(InputError, match=r"should be a \.keras file"):
        profile_with(tmp_path, "idea.py")
    files.model("deduction").save(tmp_path / "idea.keras")
    with pytest.raises(InputError, match=r"network idea\.keras: layer .* expected windows \(400, 1\)"):
        fit(FitJob("implicit", profile_with(tmp_path), (1,), [Example(files.inputs("implicit"), 100)]))
