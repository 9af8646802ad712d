"""A network's `operator`: how the OLT presents itself on its command line and over SNMP."""

from typing import Annotated, Literal

from pydantic import Field

from ...olt.settings import MAX_PROFILE_NUMBER, OLT_NAME_PATTERN, OperatorSettings
from .values import Model


class NamedProfile(Model):
    """A line or service profile. It is a label, and has no effect on the ONU."""

    id: Annotated[int, Field(ge=0, le=MAX_PROFILE_NUMBER)]
    """Its number"""
    name: Annotated[str, Field(pattern=r"^[!#-~]{1,32}$")]
    """Up to 32 ASCII characters, without a space or double quote"""


_Profiles = Annotated[list[NamedProfile], Field(max_length=MAX_PROFILE_NUMBER)]


class Operator(Model):
    """The OLT's name and model, and what operators may name in their commands."""

    name: Annotated[str, Field(pattern=f"^{OLT_NAME_PATTERN}$")] | None = None
    """In the prompt and in sysName; by default the model"""
    model: Literal["MA5603T", "MA5608T", "MA5680T", "MA5800-X7"] | None = None
    """What clients are told that they talk to; by default MA5608T. Only an MA5800-X7 asks for further parameters"""
    line_profiles: _Profiles | None = None
    """The only ones that exist; by default any number or name is accepted"""
    service_profiles: _Profiles | None = None
    """The only ones that exist; by default any number or name is accepted"""
    vlans: Annotated[list[Annotated[int, Field(ge=1, le=4094)]], Field(max_length=4094)] | None = None
    """The only VLANs that service ports may use at the NNI; by default any"""

    def settings(self) -> OperatorSettings:
        return OperatorSettings(
            line_profiles={profile.id: profile.name for profile in self.line_profiles or ()},
            service_profiles={profile.id: profile.name for profile in self.service_profiles or ()},
            vlans=frozenset(self.vlans or ()),
            **self.given("name", "model"),
        )
