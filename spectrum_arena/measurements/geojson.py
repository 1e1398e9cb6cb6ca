"""This module rewrites GeoJSON's points as a table of routers."""

import json
import re
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError


def as_table(text: str, path: Path) -> str | None:
    """Return GeoJSON's points as CSV, or None for any other text."""
    if not (re.match(r"\s*\{", text) and '"FeatureCollection"' in text):
        return None
    rows = ["longitude;latitude;bands;radios"]
    try:
        for number, feature in enumerate(json.loads(text)["features"], start=1):
            if (feature["geometry"] or {}).get("type") != "Point":
                raise InputError(f"{path}: feature {number} is not a point; keep only routers")
            longitude, latitude = map(float, feature["geometry"]["coordinates"][:2])
            properties = feature.get("properties") or {}
            given = {key.lower(): value for key, value in properties.items()}
            bands = _cell(given.get("bands"))
            radios = _cell(given.get("radios"))
            rows.append(f"{longitude};{latitude};{bands};{radios}")
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: this GeoJSON is damaged: {error}") from None
    return "\n".join(rows)


def _cell(value: Any) -> str:
    return "" if value is None else re.sub(r'[;"\s]', " ", str(value))
