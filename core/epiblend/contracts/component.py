"""What sources, models, interval methods, scorers and combiners have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from epiblend.errors import InputError, choices


class Component(BaseModel):
    """An immutable, named object. Its annotated attributes are its options."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        arbitrary_types_allowed=True,
        allow_inf_nan=False,
        defer_build=True,
        protected_namespaces=(),
        # A bare attribute is a plain constant, as in any class.
        ignored_types=(int, float, str, tuple, list, dict, type(None)),
    )

    name: ClassVar[str]
    exemptions: ClassVar[Mapping[str, str]] = {}
    """Contract checks that do not apply, each with the reason."""

    @property
    def summary(self) -> str:
        """The first line of the docstring."""
        return (type(self).__doc__ or "").strip().partition("\n")[0]

    def with_options(self, **options: Any) -> Self:
        """A copy with other options, which may be given as text."""
        known = type(self).model_fields
        for option in options:
            if option not in known:
                raise InputError(
                    f"'{self.name}' has no option '{option}'. {choices(known, option)}"
                )
        given = {option: getattr(self, option) for option in self.model_fields_set}
        try:
            return self._validated(given | options)
        except ValidationError as error:
            problem = error.errors()[0]
            option = f".{problem['loc'][0]}" if problem["loc"] else ""
            raise InputError(
                f"{self.name}{option} cannot be {problem['input']!r}. {problem['msg']}."
            ) from None

    def _validated(self, options: dict[str, Any]) -> Self:
        try:
            return self.model_validate(options)
        except ValidationError as error:
            # A command line can only give a list as text with commas, and None as a word.
            retry = dict(options)
            for problem in error.errors():
                option = str(problem["loc"][0]) if problem["loc"] else ""
                if not isinstance(text := options.get(option), str):
                    continue
                if problem["type"] in ("tuple_type", "list_type"):
                    retry[option] = [part.strip() for part in text.split(",") if part.strip()]
                elif text.lower() == "none":
                    retry[option] = None
            return self.model_validate(retry)
