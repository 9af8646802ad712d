"""One ONU's MIB, and the profile and quirks that shape it."""

from ...protocol.omci.codes import Me, next_count
from ...protocol.omci.mib import Mib
from ...protocol.omci.upload import Opaque
from ...protocol.standards import Standard
from .factory import model_of, personalise, update
from .profile import NO_QUIRKS, OnuProfile, Quirks

_EXTRA_ENTITY = Opaque(((0x8000, b"vendor data".ljust(26, b"\0")),))


class MibStore:
    """Holds the MIB, which a reset replaces, and says which classes the ONU supports."""

    __slots__ = ("_serial", "mib", "model", "profile", "quirks", "standard")

    def __init__(self, profile: OnuProfile, standard: Standard, serial: bytes) -> None:
        self._serial = serial
        self.profile = profile
        self.standard = standard
        self.quirks = profile.quirks
        self.model = model_of(profile, standard)
        self.mib = Mib(self.model.base)
        self.reset()

    def reset(self) -> None:
        """Return to the factory's MIB. Only the software images outlast that."""
        old = self.mib
        self.mib = Mib(self.model.base)
        for image in old.instances(Me.SOFTWARE_IMAGE):
            self.mib.put(Me.SOFTWARE_IMAGE, image, old.entity(Me.SOFTWARE_IMAGE, image))
        update(self.mib, Me.ONU_DATA, 0, mib_data_sync=0)
        personalise(self.mib, self._serial)
        if self.quirks is not NO_QUIRKS:
            self._apply_quirks()
        self.mib.revision += old.revision

    def set_quirks(self, quirks: Quirks) -> int:
        """Replace the quirks, and return the mask of the attributes of ONU2-G that this changes."""
        for class_id in self.quirks.extra_classes:
            if class_id not in self.model.base.by_class:
                self.mib.put(class_id, 0, None)
        self.quirks = quirks
        return self._apply_quirks()

    def supports(self, class_id: int) -> bool:
        if class_id in self.quirks.unknown_classes:
            return False
        return self.model.supports(class_id) or class_id in self.quirks.extra_classes

    def raise_data_sync(self) -> None:
        """Count a change in MIB data sync, wrongly if a quirk says so."""
        fault = self.quirks.wrong_data_sync
        if fault == "stuck":
            return
        count = next_count(self.mib.get(Me.ONU_DATA, 0, "mib_data_sync", 0))
        if fault == "double":
            count = next_count(count)
        self.mib.set(Me.ONU_DATA, 0, mib_data_sync=count)

    def _apply_quirks(self) -> int:
        for class_id in self.quirks.extra_classes:
            if (class_id, 0) not in self.mib:
                self.mib.put(class_id, 0, _EXTRA_ENTITY)
        version = self.quirks.omcc_version or Mib(self.model.base).get(Me.ONU2_G, 0, "omcc_version", 0)
        return update(self.mib, Me.ONU2_G, 0, omcc_version=version)
