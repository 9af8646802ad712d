"""A service plan, as the user writes it. The docstring of each key is its description in the JSON Schema."""

import os
from ipaddress import IPv4Address
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..config.reading import read_model
from ..config.scalars import fold, suggestion
from ..config.shipped import locate
from ..config.values import FileModel, Model, Serial, key_error

ANY_VLAN = 4096
LAST_VLAN = 4094


def _fits_a_url(name: str) -> str:
    if "/" in name or not name.isprintable():
        raise ValueError("must be printable and without a slash, since SADIS puts names into its paths")
    return name


_Vlan = Annotated[int, Field(ge=0, le=ANY_VLAN)]
_Priority = Annotated[int, Field(ge=0, le=7)]
_Amount = Annotated[int, Field(ge=0, le=100_000_000)]
_Name = Annotated[str, Field(min_length=1, max_length=32), AfterValidator(_fits_a_url)]
_Allocation = Literal["shared", "unique"]


class BandwidthProfile(Model):
    """The rates and bursts of one direction of a service, in the terms of the MEF or of the IETF."""

    cir_kbps: _Amount = 0
    """The committed rate; upstream, the assured bandwidth"""
    cbs_kbit: _Amount = 0
    """The committed burst"""
    eir_kbps: _Amount = 0
    """MEF: the excess rate"""
    ebs_kbit: _Amount = 0
    """MEF: the excess burst"""
    air_kbps: _Amount = 0
    """MEF: the fixed bandwidth"""
    pir_kbps: _Amount = 0
    """IETF: the peak rate"""
    pbs_kbit: _Amount = 0
    """IETF: the peak burst"""
    gir_kbps: _Amount = 0
    """IETF: the fixed bandwidth"""

    @model_validator(mode="after")
    def _one_vocabulary(self) -> Self:
        mef = [key for key in ("eir_kbps", "ebs_kbit", "air_kbps") if getattr(self, key)]
        ietf = [key for key in ("pir_kbps", "pbs_kbit", "gir_kbps") if getattr(self, key)]
        if mef and ietf:
            raise key_error(ietf[0], f"is the IETF's term, and cannot be given together with the MEF's {mef[0]}")
        return self


def _mef(cir_kbps: int, cbs_kbit: int, eir_kbps: int, ebs_kbit: int) -> BandwidthProfile:
    return BandwidthProfile(
        cir_kbps=cir_kbps, cbs_kbit=cbs_kbit, eir_kbps=eir_kbps, ebs_kbit=ebs_kbit, air_kbps=100_000
    )


_BUILT_IN_PROFILES = {
    "User_Bandwidth1": _mef(30_000, 10_000, 100_000, 1000),
    "User_Bandwidth2": _mef(100_000, 5000, 100_000, 5000),
    "User_Bandwidth3": _mef(1_000_000, 5000, 1_000_000, 5000),
    "Default": _mef(600, 30, 400, 30),
}
"""BBSim's figures. Its service files name no profile, and ONOS asks for `Default` before a subscriber authenticates."""


class PlannedService(Model):
    """One service, which each UNI gets unless `onus` or `unis` say otherwise."""

    name: _Name
    """Such as hsia. ONOS takes the one named MC for multicast"""
    c_tag: _Vlan = 0
    """The inner VLAN on the PON; 4096 leaves the subscriber's own"""
    c_tag_allocation: _Allocation = "shared"
    """With `unique`, each further UNI gets the next one"""
    s_tag: _Vlan = 0
    """The outer VLAN at the NNI; 4096 adds none"""
    s_tag_allocation: _Allocation = "shared"
    """With `unique`, each further UNI gets the next one"""
    uni_tag_match: _Vlan = 0
    """The VLAN at the UNI; 0 is untagged, and 4096 any"""
    tp_id: Annotated[int, Field(ge=0, le=0xFFFF)] = 64
    """The tech profile"""
    us_pon_c_tag_priority: _Priority = 0
    """The C-tag's priority, upstream"""
    us_pon_s_tag_priority: _Priority = 0
    """The S-tag's priority, upstream"""
    ds_pon_c_tag_priority: _Priority = 0
    """The C-tag's priority, downstream"""
    ds_pon_s_tag_priority: _Priority = 0
    """The S-tag's priority, downstream"""
    upstream_bandwidth_profile: _Name = "User_Bandwidth1"
    """One of `bandwidth_profiles`, or of those built in"""
    downstream_bandwidth_profile: _Name = "User_Bandwidth2"
    """One of `bandwidth_profiles`, or of those built in"""
    needs_eapol: bool = False
    """Its host authenticates with 802.1X, as `user` with the password `password`"""
    needs_dhcp: bool = False
    """Its host asks for an address"""
    needs_igmp: bool = False
    """Its host joins multicast groups"""
    needs_pppoe: bool = False
    """The controller is to trap PPPoE discovery. No host speaks it"""
    groups: Annotated[tuple[IPv4Address, ...], Field(max_length=64)] = ()
    """The groups that its host joins by itself"""
    configure_mac_address: bool = False
    """The controller is told the host's MAC address"""
    enable_mac_learning: bool = False
    """The controller is to learn the host's MAC address"""
    onus: tuple[Serial, ...] | None = None
    """Only these ONUs have it"""
    unis: tuple[Annotated[int, Field(ge=0, le=127)], ...] | None = None
    """Only these UNIs have it, counted from 0"""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.groups and not self.needs_igmp:
            raise key_error("groups", "needs needs_igmp, or no controller would listen for the joins")
        for group in self.groups:
            if not group.is_multicast:
                raise key_error("groups", f"{group} is no multicast group")
        return self


class ServicePlan(FileModel):
    """The services of a network's subscribers. BBSim's service files are such plans."""

    version: Literal[1] = 1
    """The version of this format"""
    workflow: str = Field("", max_length=100)
    """A label, such as att. In `dt-fttb`, hosts send with their C-tag"""
    services: Annotated[list[PlannedService], Field(min_length=1, max_length=16)]
    """The services"""
    bandwidth_profiles: dict[_Name, BandwidthProfile] = Field({}, max_length=256)
    """By name. They add to Default and User_Bandwidth1 to 3, or replace them"""

    @property
    def hosts_send_c_tag(self) -> bool:
        """In fibre to the building, the host is a distribution point unit, which tags its frames itself."""
        return fold(self.workflow) == fold("dt-fttb")

    @property
    def all_bandwidth_profiles(self) -> dict[str, BandwidthProfile]:
        return _BUILT_IN_PROFILES | self.bandwidth_profiles

    @model_validator(mode="after")
    def _check(self) -> Self:
        known = self.all_bandwidth_profiles
        for service in self.services:
            for name in (service.upstream_bandwidth_profile, service.downstream_bandwidth_profile):
                if name not in known:
                    cause = f"{service.name} names the unknown bandwidth profile {name}{suggestion(name, known)}"
                    raise key_error("services", cause)
        return self


def load_service_plan(name_or_path: str | os.PathLike[str], base_dir: os.PathLike[str] | None = None) -> ServicePlan:
    """Return a shipped plan, or one from a file. A fault in the file is a `ConfigError`."""
    return read_model(locate(name_or_path, "service-plans", base_dir), ServicePlan)
