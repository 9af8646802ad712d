"""A place in a document, at which the planner refuses or warns."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from ...protocol.errors import ConfigError, PonemuError
from ...protocol.standards import Standard
from .document import Document
from .reading import explain
from .values import Model


@dataclass(frozen=True, slots=True)
class Place:
    document: Document
    warnings: dict[str, None]  # in order, and once each
    path: tuple[str | int, ...] = ()

    def __truediv__(self, key: str | int) -> "Place":
        return Place(self.document, self.warnings, (*self.path, key))

    def __str__(self) -> str:
        return self.document.where(self.path)

    def muted(self) -> "Place":
        return Place(self.document, {}, self.path)

    def refusal(self, cause: str) -> ConfigError:
        return self.document.error(self.path, cause)

    def warn(self, *causes: str) -> None:
        self.warnings.update(dict.fromkeys(f"{self}: {cause}" for cause in causes))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Gives this place to an error that has none."""
        try:
            yield
        except ValidationError as error:
            raise explain(error, self.document, self.path) from None
        except PonemuError as error:
            raise self.refusal(str(error)) from None

    def refuse_foreign_keys(self, model: Model, standard: Standard, owners: Mapping[Any, Any]) -> None:
        """`owners` names, for each key that some standards lack, those that have it."""
        for key in model.given(*owners):
            if standard not in owners[key]:
                raise (self / key).refusal(f"means nothing for {standard}; it is for {', '.join(owners[key])}")
