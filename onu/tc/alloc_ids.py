"""The Alloc-IDs that the OLT has assigned to an ONU."""

_MAX_ALLOC_IDS = 64


class AllocIds:
    """The default Alloc-ID, which equals the ONU-ID, and those from Assign_Alloc-ID."""

    __slots__ = ("_first_assignable", "held")

    def __init__(self, first_assignable: int) -> None:
        self._first_assignable = first_assignable
        self.held: tuple[int, ...] = ()

    def reset(self, default: int | None = None) -> None:
        self.held = () if default is None else (default,)

    def set(self, alloc_id: int, held: bool) -> bool:
        """Take or release an Alloc-ID. Return False if it is not assignable, or there is no room for it."""
        others = tuple(other for other in self.held if other != alloc_id)
        if alloc_id < self._first_assignable or (held and len(others) >= _MAX_ALLOC_IDS):
            return False
        self.held = (*others, alloc_id) if held else others
        return True
