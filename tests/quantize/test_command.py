"""edge-quantize on real recipes, trained for a moment on a simulated corpus."""

import edfio
import numpy as np
import pytest

from edge_runtime import clean
from edge_runtime.bundle import load_bundle
from firmware_bridge.simulation import simulate
from quantize import pipeline
from quantize.command import main
from train.corpus import Corpus
from train.recipes import RECIPES, find_recipe
from train.runs import train_run
from train.trainer import Budget

SMALL = {"width": 8, "hidden": 8, "depth": 3, "units": 8, "nodes": 2, "batch": 8}
ONNX_ONLY = {"bs-lstm": "recurrent", "bilstm": "recurrent", "deformable-cnn": "deformable"}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data") / "corpus"
    folder.mkdir()
    rows = ["file,channel,source,subject,split,roles"]
    for seed, split in enumerate(["train", "val"]):
        parts = simulate(40, 256, seed)
        signals = {"clean": parts.clean, "eog": parts.blinks, "emg": parts.muscle, "ecg": parts.heartbeat}
        signals["eye_state"] = parts.noisy
        labels = [edfio.EdfAnnotation(0, 20, "eyes_open"), edfio.EdfAnnotation(20, 20, "eyes_closed")]
        channels = [edfio.EdfSignal(samples, 256, label=role) for role, samples in signals.items()]
        edfio.Edf(channels, annotations=labels).write(folder / f"{split}.edf")
        rows += [f"{split}.edf,{role},simulated,{split},{split},{role}" for role in signals]
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder.parent


@pytest.fixture
def trained(data, tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "MOST_BATCHES", 4)

    def train(method):
        recipe = find_recipe(method)
        monkeypatch.setattr(recipe, "validation_batches", 1)
        settings = {name: value for name, value in SMALL.items() if name in recipe.defaults}
        train_run(method, Corpus(data), tmp_path / method, Budget(steps=2), settings=settings, quiet=True)
        return tmp_path / method

    return train


def quantize(*words):
    return main([str(word) for word in words])


@pytest.mark.parametrize("method", [name for name in RECIPES if name not in ("denoiser", "eyes")])
def test_every_published_method_deploys(method, trained, data, tmp_path, capsys):
    assert quantize(trained(method), "--data", data, "--out", tmp_path / "b", "--minutes", 0) == 0
    (model,) = load_bundle(tmp_path / "b").models.values()
    stages = model.card["stages"]
    if method in ONNX_ONLY:
        assert model.forms.keys() == {"onnx"}
        assert ONNX_ONLY[method] in model.card["note"]
        assert model.card["note"] in capsys.readouterr().out
    else:
        assert model.card["error_against_torch"].keys() == {"litert", "onnx", "numpy"}
        assert stages["int8"]["macs"] < 0.9 * stages["float"]["macs"]
    block = clean(simulate(4, 256).noisy, 256, model=tmp_path / "b")
    assert np.isfinite(block.clean).all()


def test_two_runs_make_one_bundle_with_their_cards(trained, data, tmp_path, capsys):
    runs, out = [trained("denoiser"), trained("eyes")], tmp_path / "new" / "b"
    assert quantize(*runs, "--data", data, "--out", out, "--prune", 0.5, "--minutes", 0.002) == 0
    printed = capsys.readouterr().out
    models = load_bundle(out).models
    assert models.keys() == {"denoiser", "eyes"}
    for model in models.values():
        stages = model.card["stages"]
        assert list(stages) == ["float", "pruned", "int8"]
        assert stages["pruned"]["parameters"] < stages["float"]["parameters"]
        assert stages["int8"]["bytes"] == len(model.forms["tflite"])
        assert all(f"{stage['score']:.4f}" in printed for stage in stages.values())
        assert len(model.card["training"]["sources"]) == 1


def test_a_back_end_that_disagrees_leaves_no_bundle(trained, data, tmp_path, monkeypatch, capsys):
    write = pipeline.to_npz

    def write_wrongly(graph):
        graph[-1].weight, graph[-1].bias = -graph[-1].weight, -graph[-1].bias
        return write(graph)

    monkeypatch.setattr(pipeline, "to_npz", write_wrongly)
    assert quantize(trained("eyes"), "--data", data, "--out", tmp_path / "b", "--minutes", 0) == 1
    assert "on numpy" in capsys.readouterr().err
    assert not (tmp_path / "b").exists()


def test_mistakes_give_one_line_and_status_2(trained, data, tmp_path, capsys):
    run, notes = trained("eyes"), tmp_path / "notes.txt"
    notes.write_text("keep me")
    for words, cause in [
        ((run, run, "--data", data, "--out", tmp_path / "b"), "one run of each"),
        ((data, "--data", data, "--out", tmp_path / "b"), "not a training run"),
        ((run, "--data", run, "--out", tmp_path / "b"), "manifest.csv"),
        ((run, "--data", data, "--out", tmp_path), "is a folder"),
        ((run, "--data", data, "--out", notes), "not a model bundle"),
    ]:
        assert quantize(*words) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert notes.read_text() == "keep me"


@pytest.mark.parametrize("words", ["", "run --data d", "run --data d --out b --prune 1", "--minutes nan"])
def test_bad_usage_exits_with_2(words):
    with pytest.raises(SystemExit) as stop:
        main(words.split())
    assert stop.value.code == 2
