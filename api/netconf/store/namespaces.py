"""The XML namespaces of the protocol, and of the YANG modules that the server knows without having them."""

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
NOTIFICATION = "urn:ietf:params:xml:ns:netconf:notification:1.0"
STREAMS = "urn:ietf:params:xml:ns:netmod:notification"
YANG = "urn:ietf:params:xml:ns:yang:1"


def ietf(module: str) -> str:
    return f"urn:ietf:params:xml:ns:yang:{module}"


def bbf(module: str) -> str:
    return f"urn:bbf:yang:bbf-{module}"


def prefix_of(namespace: str) -> str:
    """Return a prefix for a namespace: mostly, the name of its module."""
    last = namespace.replace("/", ":").rpartition(":")[2]
    return last if last[:1].isalpha() and last.isascii() and last.replace("-", "").isalnum() else "module"


INTERFACES = ietf("ietf-interfaces")
HARDWARE = ietf("ietf-hardware")
IANA_HARDWARE = ietf("iana-hardware")
IANA_IF_TYPE = ietf("iana-if-type")
MONITORING = ietf("ietf-netconf-monitoring")
NETCONF_NOTIFICATIONS = ietf("ietf-netconf-notifications")
YANG_LIBRARY = ietf("ietf-yang-library")

BBF_HARDWARE = bbf("hardware")
CLASSIFIERS = bbf("qos-classifiers")
DEFECTS = bbf("xpon-defects")
DOT1Q_TYPES = bbf("dot1q-types")
FORWARDING = bbf("l2-forwarding")
GEM_TCONT = bbf("xpongemtcont")
HARDWARE_TYPES = bbf("hardware-types")
IF_TYPE = bbf("if-type")
LINK_TABLE = bbf("link-table")
ONU_STATE = bbf("xpon-onu-state")
ONU_TYPES = bbf("xpon-onu-types")
POLICIES = bbf("qos-policies")
POLICING = bbf("qos-policing")
SUB_INTERFACES = bbf("sub-interfaces")
TAGGING = bbf("sub-interface-tagging")
TRANSCEIVERS = bbf("hardware-transceivers")
TRANSCEIVERS_XPON = bbf("hardware-transceivers-xpon")
V_ANI = bbf("xponvani")
V_ANI_AUTHENTICATION = bbf("xponvani-onu-authentication")
ANI = bbf("xponani")
VOMCI = bbf("olt-vomci")
VOMCI_CLIENT = bbf("olt-vomci-grpc-client")
VOMCI_CLIENT_TCP = bbf("olt-vomci-grpc-client-tcp")
XPON = bbf("xpon")
XPON_IF_TYPE = bbf("xpon-if-type")
XPON_TYPES = bbf("xpon-types")
OBBAA_V_ANI_AUTHENTICATION = "urn:bbf:yang:obbaa:xponvani-onu-authentication"

_STORED_BBF = """
    alarm-types ancp ancp-interfaces ethernet-performance-management frame-processing-profiles hardware-cpu
    hardware-rpf-dpu hardware-transceivers hardware-transceivers-xpon interface-usage interfaces-performance-management
    interfaces-statistics-management l2-dhcpv4-relay l2-dhcpv4-relay-forwarding l2-terminations ldra mgmd
    olt-vomci-grpc-server olt-vomci-grpc-server-tcp pppoe-intermediate-agent qos-composite-filters
    qos-enhanced-scheduling qos-filters qos-policer-envelope-profiles qos-policies-sub-interface-rewrite
    qos-policies-sub-interfaces qos-policing qos-rate-control qos-shaping qos-traffic-mngt subscriber-profiles
    vlan-sub-interface-profiles xpon-burst-profiles xpon-onu-authentication xpon-performance-management
    xpon-power-management xponani-power-management xpongemtcont-gemport-performance-management xpongemtcont-qos
    xponvani-onu-authentication xponvani-power-management
"""
STORED = frozenset(
    (
        *map(bbf, _STORED_BBF.split()),
        *map(ietf, ("ietf-alarms", "ietf-ip", "ietf-ipfix-psamp", "ietf-netconf-acm", "ietf-system")),
        "urn:bbf:yang:obbaa:xpon-onu-authentication",
        OBBAA_V_ANI_AUTHENTICATION,
    )
)
"""The modules whose nodes are kept wherever a client puts them, and are not checked unless the user gives modules."""
