"""Writes a new plugin package from the files in `templates/`."""

from importlib.metadata import version
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template

from epiblend.atomic import replacing
from epiblend.errors import InputError, choices
from epiblend.plugins.registry import KINDS, NAME, Registry

_LONGEST_NAME = 40


def new_plugin(name: str, kind: str = "model", parent: str | PathLike[str] = ".") -> Path:
    """Write the distribution `epiblend-NAME` into `parent`, and give its folder."""
    if kind not in KINDS:
        raise InputError(f"There is no kind '{kind}'. {choices(KINDS, kind)}")
    if not NAME.fullmatch(name) or not name[-1].isalnum() or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{name!r} will not do as a name. Use up to {_LONGEST_NAME} letters, digits, '_' and "
            "'-', starting with a letter and ending with a letter or digit."
        )
    distribution = f"epiblend-{name}"
    module = distribution.replace("-", "_").lower()
    for entry in Registry().entries:
        same_package = entry.package.name.replace("-", "_").lower() == module
        if same_package or name == "ensemble" or (entry.kind, entry.component.name) == (kind, name):
            raise InputError(f"The name '{name}' is taken by {entry.package.name}. Choose another.")
    folder = Path(parent) / distribution
    if folder.exists():
        raise InputError(f"{folder} exists already. Remove it, or choose another name.")
    words = name.replace("-", "_").split("_")
    fields = {
        "name": name,
        "kind": kind,
        "distribution": distribution,
        "module": module,
        "Class": "".join(word.capitalize() for word in words) + kind.capitalize(),
        "epiblend": version("epiblend"),
    }
    templates = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"src/{module}/__init__.py": f"{kind}.py",
        f"tests/test_{module}.py": "test.py",
    }
    try:
        with replacing(folder) as partial:
            for path, template in templates.items():
                text = (files(__package__) / "templates" / f"{template}.tmpl").read_text("utf-8")
                (partial / path).parent.mkdir(parents=True, exist_ok=True)
                (partial / path).write_text(Template(text).substitute(fields), "utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None
    return folder
