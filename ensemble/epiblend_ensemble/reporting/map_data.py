"""What the report's map needs beside the forecasts."""

from dataclasses import asdict
from typing import Any

from epiblend.maps.atlas import Atlas
from epiblend_ensemble.reporting.contents import Contents


def map_data(contents: Contents, atlas: Atlas) -> dict[str, Any] | None:
    """None where the locations have no shapes."""
    views = (view for section in contents.sections.values() for view in section.views.values())
    series = sorted({place for view in views for place in view.locations})
    if not (outlines := atlas.outlines(series, contents.names)):
        return None
    # A location's population is not that of one of its age groups.
    known = contents.hub.facts.get("population", {})
    return asdict(outlines) | {
        "paths": list(outlines.paths.items()),
        "populations": [
            (place, float(known[place])) for place in series if known.get(place, 0) > 0
        ],
        "counts": [
            section.name for section in contents.sections.values() if section.units == "count"
        ],
    }
