"""Made-up GeoJSON."""


def square(x, y, side=1):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def feature(ring, id=None, **properties):
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "id": id, "properties": properties, "geometry": geometry}


def collection(features):
    return {"type": "FeatureCollection", "features": list(features)}
