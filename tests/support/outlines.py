"""Reads back the SVG paths of a map."""

import re

import numpy as np


def rings(path):
    steps = [np.array(re.findall(r"-?\d+", part), int).reshape(-1, 2) for part in path.split("z")]
    return [ring.cumsum(axis=0) for ring in steps if len(ring)]


def centre(path):
    points = np.concatenate(rings(path))
    return (points.min(axis=0) + points.max(axis=0)) / 2


def west_to_east(outlines):
    return sorted(outlines.paths, key=lambda code: centre(outlines.paths[code])[0])
