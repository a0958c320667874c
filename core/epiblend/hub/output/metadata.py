"""Metadata files that meet a hub's own schema."""

from collections.abc import Mapping
from typing import Any

from epiblend.hub.hub import Hub

_PLACEHOLDER_URL = "https://example.org"


def metadata_file(hub: Hub, model_id: str, methods: str, *, member: bool, ensemble: bool) -> bytes:
    """What we know of a model, and placeholders for whatever else the hub requires."""
    import yaml

    team, _, model = model_id.partition("-")
    schema = hub.metadata_schema
    known: dict[str, Any] = {
        "team_name": team,
        "team_abbr": team,
        "model_name": model,
        "model_abbr": model if schema else model_id,
        "model_id": model_id,
        "designated_model": member,
        "team_model_designation": "ensemble" if ensemble else "primary" if member else "secondary",
        "ensemble_of_models": ensemble,
        "ensemble_of_hub_models": ensemble,
        "data_inputs": "The target data, and any further sources listed in run.json.",
        "methods": methods,
        "methods_long": methods,
    }
    properties = schema.get("properties") or {name: {} for name in known}
    fields = {
        name: _within(known[name], rule) for name, rule in properties.items() if name in known
    }
    invented = [name for name in schema.get("required", ()) if name not in fields]
    fields |= {name: known.get(name, _placeholder(properties.get(name, {}))) for name in invented}
    note = f"# Placeholders to fill in before you submit: {', '.join(invented)}.\n"
    text = yaml.safe_dump(fields, sort_keys=False, allow_unicode=True, width=1000)
    return (note + text if invented else text).encode()


def _within(value: Any, rule: Mapping[str, Any]) -> Any:
    if "enum" in rule and value not in rule["enum"]:
        return "other" if "other" in rule["enum"] else rule["enum"][-1]
    if rule.get("type") == "array":
        return [value]
    return value[: rule.get("maxLength")] if isinstance(value, str) else value


def _placeholder(rule: Mapping[str, Any]) -> Any:
    for keyword in ("const", "default"):
        if keyword in rule:
            return rule[keyword]
    if "enum" in rule:
        return "CC-BY-4.0" if "CC-BY-4.0" in rule["enum"] else rule["enum"][0]
    if alternatives := rule.get("oneOf") or rule.get("anyOf"):
        return _placeholder(alternatives[0])
    kind = rule.get("type", "string")
    match kind[0] if isinstance(kind, list) else kind:
        case "array":
            return [_placeholder(rule.get("items", {})) for _ in range(rule.get("minItems", 0))]
        case "object":
            inner = rule.get("properties", {})
            return {name: _placeholder(inner.get(name, {})) for name in rule.get("required", ())}
        case "boolean":
            return False
        case "integer" | "number":
            return rule.get("minimum", 0)
    by_format = {"uri": _PLACEHOLDER_URL, "email": "unknown@example.org"}
    if "pattern" in rule and rule.get("examples"):
        return rule["examples"][0]
    return by_format.get(rule.get("format", ""), "unknown")
