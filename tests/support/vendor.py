"""Packets made by the vendor's 2017 library, with the values that it decoded from them."""

import json

import pytest


def read_vectors(shared_data, name):
    lines = (shared_data / "piccolo" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def differences(expected, found, name=""):
    if isinstance(expected, dict):
        return [
            each for key, value in expected.items() for each in differences(value, found.get(key, ...), key)
        ]
    if isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        return [each for pair in zip(expected, found, strict=True) for each in differences(*pair, name)]
    if isinstance(expected, float):
        is_place = name.endswith(("latitude_deg", "longitude_deg"))
        expected = pytest.approx(expected, abs=1e-6) if is_place else pytest.approx(expected, 1e-5, 1e-4)
    return [] if found == expected else [(name, expected, found)]
