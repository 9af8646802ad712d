"""The names of classes and attributes in Realtek's software, which CIG's mostly shares."""

import re
from collections.abc import Collection
from functools import cache

from ...protocol.omci.catalog import Attribute, entity_class
from .words import folded

# For each class, its names and then the keys of its attributes in G.988's order. `|` parts the spellings of one name.
_CLASSES = {
    2: "OntData MIBDataSync",
    5: "Cardholder ActualType ExpectedType ExpectedPortCount ExpectedEqtID ActualEqtID ProtPrfPtr InvokeProtSwitch ARC "
    "ArcInterval",
    6: "CircuitPack Type NumOfPorts SerialNum Version VID AdminState OpState BridgedorIPInd EqtID CardCfg "
    "NumOfTContBuff",
    7: "SWImage Version Committed Active Valid ProductCode ImageHash",
    11: "EthUni ExpectedType SensedType AutoDectectCfg EthLoopbackCfg AdminState OpState DuplexInd MaxFrameSize "
    "DTEorDCEInd PauseTime BridgedorIPInd ARC ARCInterval PppoeFilter PowerControl",
    45: "MacBriServProf SpanTreeInd LearningInd AtmBriInd Priority MaxAge HelloTime ForwardDelay DiscardUnknow "
    "MacLearningDepth DynamicFilteringAgeingTime",
    47: "MacBriPortCfgData BridgeIdPtr PortNum TPType TPPointer PortPriority PortPathCost PortSpanTreeInd EncapMethod "
    "LanFCSInd PortMacAddr OutboundTD InboundTD NumOfAllowedMac",
    78: "VlanTagOpCfgData UsTagOpMode UsTagTci DsTagOpMode Type Pointer",
    84: "VlanTagFilterData FilterTbl FwdOp NumOfEntries",
    130: f"Map8021pServProf TPPtr {' '.join(f'IwTpPtrPbit{priority}' for priority in range(8))} UnmarkFrmOpt "
    "DscpMap2Pbit DefPbitMark TPType",
    131: "OltG OltVendorId|VendorId EquipId|EquipmentId Version ToDInfo|TimeOfDay",
    171: "ExtVlanTagOperCfgData AssociationType ReceivedFrameVlanTagOperTableMaxSize InputTPID OutputTPID DsMode "
    "ReceivedFrameVlanTaggingOperTable|RxFrameVlanTagOperTable AssociatedMePoint DscpToPbitMapping",
    256: "Ontg VID Version SerialNum TraffMgtOpt AtmCCOpt BatteryBack AdminState OpState OnuSurvivalTime "
    "Loid|LogicalOnuID Password|LogicalPassword",
    257: "Ont2g EqtID OMCCVer VPCode SecCapability SecMode NumOfPriQ NumOfScheduler Mode NumOfGemPort SysUpTime",
    262: "Tcont AllocID ModeInd Policy",
    263: "Anig SRInd NumOfTcont GemBlkLen PbDbaRpt OnuDbaRpt SFThreshold SDThreshold ARC ARCInterval "
    "OpticalSignalLevel LowOpThreshold UppOpThreshold OntRspTime TranOpticLevel LowTranPowThreshold "
    "UppTranPowThreshold",
    264: "Unig CfgOptStatus AdminState ManageCapability",
    266: "GemIwTp GemCtpPtr IwOpt ServProPtr IwTpPtr PptpCounter OpState GalProfPtr GalLoopbackCfg",
    268: "GemPortCtp PortID TcAdapterPtr Direction UsTraffMgmtPtr UsTraffDescPtr UniCounter DsPriQPtr",
    272: "GalEthProf MaxGemPayloadSize",
    277: "PriQ QCfgOpt MaxQSize AllocQSize ResetInterval Threshold RelatedPort SchedulerPtr Weight",
    278: "Scheduler TcontPtr SchedulerPtr Policy PriWeight",
    281: "MultiGemIwTp GemCtpPtr IwOpt ServProPtr IwTpPtr PptpCounter OpState GalProfPtr GalLoopbackCfg",
    287: "Omci",
    309: "McastOperProf",
    310: "McastSubConfInfo",
    329: "VEIP AdminState OperState",
}
_BY_NAME = {folded(words.split()[0]): class_id for class_id, words in _CLASSES.items()}
_NUMBERED_NAME = re.compile(r"(?:[A-Za-z]{1,12}[ _]?)?M[Ee][ _]?([1-9][0-9]{2,4})")


def class_named(name: str) -> int | None:
    """Return the class of this name. A vendor's has its number in its name, as in `HW ME350`."""
    if numbered := _NUMBERED_NAME.fullmatch(name):
        return int(numbered[1]) if int(numbered[1]) <= 0xFFFF else None
    return _BY_NAME.get(name.lower())


@cache
def _attributes(class_id: int) -> dict[str, Attribute]:
    """Return a class's attributes by Realtek's keys, and by the catalogue's."""
    attributes = entity_class(class_id).attributes
    keys = zip(_CLASSES[class_id].split()[1:], attributes, strict=False)
    own = {folded(key): attribute for spellings, attribute in keys for key in spellings.split("|")}
    return {folded(attribute.key): attribute for attribute in attributes} | own


def attribute_named(class_id: int, key: str) -> Attribute | None:
    return _attributes(class_id).get(folded(key)) if class_id in _CLASSES else None


def is_last_key(class_id: int, key: str) -> bool:
    return class_id in _CLASSES and folded(key) == folded(_CLASSES[class_id].split()[-1])


def class_with_keys(keys: Collection[str]) -> int | None:
    """Return the class that has most of these keys, if they leave no doubt."""
    wanted = set(map(folded, keys))
    shared = sorted((len(wanted & _attributes(class_id).keys()), class_id) for class_id in _CLASSES)
    (second_most, _), (most, class_id) = shared[-2:]
    return class_id if most > second_most and 2 * most > len(wanted) else None
