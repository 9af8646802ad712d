"""SADIS's records. As in BBSim, a field that is zero or false is left out, so that ONOS applies its own default."""

from ...lab.onu_plan import OnuPlan
from ...lab.service_plans.file import BandwidthProfile
from ...lab.service_plans.subscriptions import Subscription, Subscriptions
from ...olt.management import OltIdentity
from ...protocol.json_types import JsonObject
from ...protocol.serials import in_lower_case

_NNI_PORT_NUMBER = 0x01000000


def olt_entry(identity: OltIdentity, ip_address: str) -> JsonObject:
    return {
        "id": identity.serial,
        "hardwareIdentifier": identity.mac.hex(":"),
        "ipAddress": ip_address,
        "nasId": identity.serial,
        "uplinkPort": _NNI_PORT_NUMBER,
    }


def subscriber_entries(subscriptions: Subscriptions, onu: OnuPlan) -> dict[str, JsonObject]:
    """Return the entry of each UNI that has a service, by the number that ends its ID. That counts from 1."""
    entries: dict[str, JsonObject] = {}
    for subscription in subscriptions.of(onu):
        number = str(subscription.uni + 1)
        name = f"{in_lower_case(onu.drop.name)}-{number}"
        entry = entries.setdefault(
            number, {"id": name, "nasPortId": "", "circuitId": "", "remoteId": "", "uniTagList": []}
        )
        entry["uniTagList"].append(_uni_tag(subscription))
    return entries


def _uni_tag(subscription: Subscription) -> JsonObject:
    service = subscription.service
    return _without_zeros(
        uniTagMatch=service.uni_tag_match,
        ponCTag=subscription.c_tag,
        ponSTag=subscription.s_tag,
        technologyProfileId=service.tp_id,
        upstreamBandwidthProfile=service.upstream_bandwidth_profile,
        downstreamBandwidthProfile=service.downstream_bandwidth_profile,
        isDhcpRequired=service.needs_dhcp,
        isIgmpRequired=service.needs_igmp,
        isPppoeRequired=service.needs_pppoe,
        configuredMacAddress=service.configure_mac_address and subscription.mac.hex(":"),
        enableMacLearning=service.enable_mac_learning,
        usPonCTagPriority=service.us_pon_c_tag_priority,
        usPonSTagPriority=service.us_pon_s_tag_priority,
        dsPonCTagPriority=service.ds_pon_c_tag_priority,
        dsPonSTagPriority=service.ds_pon_s_tag_priority,
        serviceName=service.name,
    )


def bandwidth_entry(name: str, profile: BandwidthProfile) -> JsonObject:
    return {"id": name, "cbs": profile.cbs_kbit, "cir": profile.cir_kbps} | _without_zeros(
        air=profile.air_kbps,
        ebs=profile.ebs_kbit,
        eir=profile.eir_kbps,
        gir=profile.gir_kbps,
        pir=profile.pir_kbps,
        pbs=profile.pbs_kbit,
    )


def _without_zeros(**fields: object) -> JsonObject:
    return {name: value for name, value in fields.items() if value}
