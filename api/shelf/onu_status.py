"""What the OLT knows of a row's ONU without asking it."""

from typing import Literal

from ...olt.management import OnuRecord, Roster
from ...protocol.omci.codes import Me
from ...protocol.omci.mib import Mib

ConfigState = Literal["initial", "in-progress", "normal", "failed"]
MatchState = Literal["initial", "match", "mismatch"]


class OnuStatus:
    """A row, with what was measured and what its ONU last uploaded. An ONU's texts are unchecked, and may be empty."""

    __slots__ = ("history", "is_active", "onu", "record")

    def __init__(self, record: OnuRecord, roster: Roster) -> None:
        self.record = record
        self.onu = roster.onu(record)
        self.history = roster.history(record)
        self.is_active = roster.is_active(record)

    @property
    def is_online(self) -> bool:
        return self.onu.in_service

    @property
    def config_state(self) -> ConfigState:
        omci = self.onu.omci
        if not (self.is_online and omci):
            return "initial"
        states = {service["state"] for service in omci.services}
        if omci.why or "broken" in states:
            return "failed"
        return "normal" if omci.synced and "pending" not in states else "in-progress"

    @property
    def match_state(self) -> MatchState:
        """Whether the ONU has each UNI that its row names."""
        omci = self.onu.omci
        if not (self.is_online and omci and omci.synced):
            return "initial"
        if not self.record.native_vlans:
            return "match"
        unis = len(omci.mib.instances(Me.ETHERNET_UNI)) + len(omci.mib.instances(Me.VEIP))
        return "match" if max(self.record.native_vlans) < unis else "mismatch"

    @property
    def distance_m(self) -> int | None:
        return _metres(self.onu.distance_km) if self.is_online else None

    @property
    def last_distance_m(self) -> int | None:
        return _metres(self.history.distance_km)

    @property
    def olt_rx_dbm(self) -> float | None:
        return self.onu.rx_dbm if self.is_online else None

    @property
    def hardware_version(self) -> str:
        return self._text(Me.ONU_G, 0, "version")

    @property
    def equipment_id(self) -> str:
        return self._text(Me.ONU2_G, 0, "equipment_id")

    @property
    def software_version(self) -> str:
        """That of the active image."""
        mib = self._mib
        images = mib.instances(Me.SOFTWARE_IMAGE)
        active = next((image for image in images if mib.get(Me.SOFTWARE_IMAGE, image, "is_active")), 0)
        return self._text(Me.SOFTWARE_IMAGE, active, "version")

    @property
    def ethernet_links(self) -> list[bool]:
        """Whether each Ethernet UNI has a link."""
        mib = self._mib
        unis = mib.instances(Me.ETHERNET_UNI)
        return [self.is_online and not mib.get(Me.ETHERNET_UNI, uni, "operational_state") for uni in unis]

    @property
    def _mib(self) -> Mib:
        omci = self.onu.omci
        return omci.mib if omci and omci.uploads else Mib()

    def _text(self, class_id: int, instance: int, key: str) -> str:
        return (self._mib.raw(class_id, instance, key) or b"").strip(b"\0 ").decode("ascii", "replace")


def _metres(distance_km: float | None) -> int | None:
    return None if distance_km is None else max(0, round(distance_km * 1000))
