"""OMCI's numbers by name: message types, results, and the classes that ponemu's own code refers to."""

from enum import IntEnum


class MessageType(IntEnum):
    """The message type in a header (G.988 clause 11.2.2)."""

    CREATE = 4
    DELETE = 6
    SET = 8
    GET = 9
    GET_ALL_ALARMS = 11
    GET_ALL_ALARMS_NEXT = 12
    MIB_UPLOAD = 13
    MIB_UPLOAD_NEXT = 14
    MIB_RESET = 15
    ALARM = 16
    ATTRIBUTE_VALUE_CHANGE = 17
    TEST = 18
    START_SOFTWARE_DOWNLOAD = 19
    DOWNLOAD_SECTION = 20
    END_SOFTWARE_DOWNLOAD = 21
    ACTIVATE_SOFTWARE = 22
    COMMIT_SOFTWARE = 23
    SYNCHRONIZE_TIME = 24
    REBOOT = 25
    GET_NEXT = 26
    TEST_RESULT = 27
    GET_CURRENT_DATA = 28
    SET_TABLE = 29


class Result(IntEnum):
    """The result code in a response (G.988 clause A.1.1)."""

    SUCCESS = 0
    PROCESSING_ERROR = 1
    NOT_SUPPORTED = 2
    PARAMETER_ERROR = 3
    UNKNOWN_CLASS = 4
    UNKNOWN_INSTANCE = 5
    BUSY = 6
    INSTANCE_EXISTS = 7
    ATTRIBUTES_FAILED = 9


class Me(IntEnum):
    """The managed entity (ME) classes that ponemu's code refers to by name. `catalog` has all of them."""

    ONU_DATA = 2
    CARDHOLDER = 5
    CIRCUIT_PACK = 6
    SOFTWARE_IMAGE = 7
    ETHERNET_UNI = 11
    ETHERNET_PM = 24
    BRIDGE = 45
    BRIDGE_CONFIGURATION = 46
    BRIDGE_PORT = 47
    BRIDGE_PORT_DESIGNATION = 48
    BRIDGE_PORT_FILTER_TABLE = 49
    BRIDGE_PORT_BRIDGE_TABLE = 50
    POTS_UNI = 53
    VLAN_TAGGING = 78
    BRIDGE_PORT_PREASSIGNED_FILTER = 79
    VLAN_FILTER = 84
    MAPPER = 130
    OLT_G = 131
    IP_HOST = 134
    EXTENDED_VLAN_TAGGING = 171
    ONU_G = 256
    ONU2_G = 257
    T_CONT = 262
    ANI_G = 263
    UNI_G = 264
    GEM_INTERWORKING = 266
    GEM_PORT = 268
    GAL_ETHERNET_PROFILE = 272
    THRESHOLD_DATA_1 = 273
    THRESHOLD_DATA_2 = 274
    PRIORITY_QUEUE = 277
    TRAFFIC_SCHEDULER = 278
    TRAFFIC_DESCRIPTOR = 280
    MULTICAST_GEM_INTERWORKING = 281
    OMCI = 287
    CLASS_DESCRIPTION = 288
    ATTRIBUTE_DESCRIPTION = 289
    MULTICAST_PROFILE = 309
    MULTICAST_SUBSCRIBER = 310
    MULTICAST_MONITOR = 311
    FEC_PM = 312
    VEIP = 329
    EXTENDED_PM = 334
    ENHANCED_SECURITY = 332
    POWER_MANAGEMENT = 336
    GEM_PORT_PM = 341
    ENERGY_PM = 343
    IPV6_HOST = 347
    EXTENDED_PM_64 = 425
    TWDM_SYSTEM_PROFILE = 442
    TWDM_CHANNEL = 443


ACTION_NAMES = {int(action): action.name.capitalize().replace("_", " ").replace("Mib", "MIB") for action in MessageType}
RESULT_NAMES = {
    0: "success",
    1: "processing error",
    2: "command not supported",
    3: "parameter error",
    4: "unknown managed entity",
    5: "unknown instance",
    6: "device busy",
    7: "instance exists",
    9: "attributes failed or unknown",
}

NOTIFICATIONS = frozenset({MessageType.ALARM, MessageType.ATTRIBUTE_VALUE_CHANGE, MessageType.TEST_RESULT})
WITHOUT_RESULT = NOTIFICATIONS | {
    MessageType.GET_ALL_ALARMS,
    MessageType.GET_ALL_ALARMS_NEXT,
    MessageType.MIB_UPLOAD,
    MessageType.MIB_UPLOAD_NEXT,
}
RAISES_DATA_SYNC = frozenset(
    {
        MessageType.CREATE,
        MessageType.DELETE,
        MessageType.SET,
        MessageType.SET_TABLE,
        MessageType.START_SOFTWARE_DOWNLOAD,
        MessageType.END_SOFTWARE_DOWNLOAD,
        MessageType.ACTIVATE_SOFTWARE,
        MessageType.COMMIT_SOFTWARE,
    }
)
NULL_POINTER = 0xFFFF


def next_count(count: int) -> int:
    """Return the next MIB data sync or alarm sequence number. Both go from 255 to 1."""
    return count % 255 + 1


def has_extended_messages(omcc_version: int) -> bool:
    """Return whether an ONU with this OMCC version in its ONU2-G takes extended messages."""
    return omcc_version == 0x96 or 0xB0 <= omcc_version <= 0xBF
