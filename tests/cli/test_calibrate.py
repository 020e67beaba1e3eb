"""`gridsolar calibrate` with place terms and pictures."""

import json

import numpy as np


def test_pictures_are_checked_before_the_model_is_written(run, make_stations, tmp_path):
    table, model, pictures = (tmp_path / name for name in ("synthetic.csv", "m.json", "pictures"))
    make_stations(5, 1, noise=0.05).to_csv(table, index=False)
    words = "calibrate", table, "--form", "logistic+altitude", "--plots", pictures, "-o", model
    assert "for an annual mean" in run(*words).output
    assert json.loads(model.read_text())["place_ranges"][0]["name"] == "altitude"
    assert sorted(path.name for path in pictures.iterdir()) == ["fit.png", "held_out.png"]
    model.unlink()
    assert "--overwrite" in run(*words).output and not model.exists()


def test_each_station_gets_its_own_angstrom_pair(run, make_stations, tmp_path):
    stations = make_stations(3, 1, noise=0.05)
    extraterrestrial = stations["ghi W/m2"] / stations["K"]
    is_last = stations["station"] == "synthetic 2"
    ghi = (0.2 + 0.1 * is_last + 0.5 * stations["true_S"]) * extraterrestrial
    stations["dhi W/m2"] = (stations["dhi W/m2"] * ghi / stations["ghi W/m2"]).mask(is_last)
    stations.assign(**{"ghi W/m2": ghi}).to_csv(table := tmp_path / "synthetic.csv", index=False)
    said = run("calibrate", table, "--form", "logistic_k", "-o", tmp_path / "m.json").stdout
    lines = [" ".join(line.split()) for line in said.splitlines()]
    assert "synthetic 0 0.200 0.500 0.700 1.000 12" in lines
    assert "synthetic 2 0.300 0.500 0.800 1.000 12" in lines
    b, a = np.polyfit(stations["true_S"], ghi / extraterrestrial, 1)
    assert lines[-1].startswith(f"(all) {a:.3f} {b:.3f} ")
