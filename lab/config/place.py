"""A place in a document, at which the planner refuses or warns."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from pydantic import ValidationError

from ...protocol.errors import ConfigError, PonemuError
from ...protocol.standards import Standard
from .document import Document
from .reading import explain
from .values import Model


@dataclass(frozen=True, slots=True)
class Place:
    """A path of keys in a document. `place / key` goes one level down, as with `pathlib`."""

    document: Document
    warnings: dict[str, None]  # in order, and once each
    path: tuple[str | int, ...] = ()

    def __truediv__(self, key: str | int) -> "Place":
        return Place(self.document, self.warnings, (*self.path, key))

    def __str__(self) -> str:
        return self.document.where(self.path)

    def muted(self) -> "Place":
        """Return the same place, with its warnings thrown away."""
        return Place(self.document, {}, self.path)

    def error(self, cause: str) -> ConfigError:
        return self.document.error(self.path, cause)

    def warn(self, *causes: str) -> None:
        self.warnings.update(dict.fromkeys(f"{self}: {cause}" for cause in causes))

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Give this place to any error of the block, which has none of its own."""
        try:
            yield
        except ValidationError as error:
            raise explain(error, self.document, self.path) from None
        except PonemuError as error:
            raise self.error(str(error)) from None

    def refuse_keys_of_other_standards(
        self, model: Model, standard: Standard, standards_of_key: Mapping[str, Sequence[Standard]]
    ) -> None:
        """Refuse a key that this standard lacks. `standards_of_key` lists the keys that only some standards have."""
        for key in model.given(*standards_of_key):
            if standard not in standards_of_key[key]:
                raise (self / key).error(f"means nothing for {standard}; it is for {', '.join(standards_of_key[key])}")
