"""The configuration that the server acts on, from TR-385, TR-383 and TR-451, in both generations of their modules.

Beside each declared node stand the names of its siblings that are only stored, so that a misspelt name is noticed.
docs/reference/netconf.md says what each node does.
"""

from . import namespaces as ns
from .schema import Spec, Table, choice, container, entries, leaf, module, reference, resolved, several, stored
from .values import (
    BOOLEAN,
    EMPTY_VALUE,
    NAME,
    TEXT,
    identity,
    integer,
    number_list,
    one_of,
    string,
    union,
    unsigned,
)

INTERFACES = Table(ns.INTERFACES, ("interfaces",), "interface")
COMPONENTS = Table(ns.HARDWARE, ("hardware",), "component")
WAVELENGTH_PROFILES = Table(ns.XPON, ("xpon", "wavelength-profiles"), "wavelength-profile")
DESCRIPTORS = Table(ns.GEM_TCONT, ("xpongemtcont", "traffic-descriptor-profiles"), "traffic-descriptor-profile")
TCONTS = Table(ns.GEM_TCONT, ("xpongemtcont", "tconts"), "tcont")
GEM_PORTS = Table(ns.GEM_TCONT, ("xpongemtcont", "gemports"), "gemport")
LINKS = Table(ns.LINK_TABLE, ("link-table",), "link-table", "from-interface")
FORWARDERS = Table(ns.FORWARDING, ("forwarding", "forwarders"), "forwarder")
CLASSIFIERS = Table(ns.CLASSIFIERS, ("classifiers",), "classifier-entry")
POLICIES = Table(ns.POLICIES, ("policies",), "policy")
POLICY_PROFILES = Table(ns.POLICIES, ("qos-policy-profiles",), "policy-profile")
REFERRING_TABLES = (INTERFACES, TCONTS, GEM_PORTS, LINKS, FORWARDERS, POLICIES, POLICY_PROFILES)

V_ANI_DEFECTS = "lobi tiwi dfi lopci looci dowi sfi sdi lcdgi rdii loai dgi memi misi peei loki"
TERMINATION_DEFECTS = "los tf-ct tia dotxi alrfi"
CHANNEL_TYPES = "channel-group channel-partition channel-pair channel-termination"
_PRESENCE_STATES = """
    onu-present onu-not-present onu-not-present-with-v-ani onu-not-present-without-v-ani
    onu-present-and-on-intended-channel-termination onu-present-and-in-wavelength-discovery
    onu-present-and-discovery-tune-failed onu-present-and-emergency-stopped onu-present-and-no-v-ani-known-and-in-o5
    onu-present-and-no-v-ani-known-and-unclaimed onu-present-and-v-ani-known-but-intended-ct-unknown
    onu-present-and-no-v-ani-known-and-o5-failed onu-present-and-no-v-ani-known-and-o5-failed-no-onu-id
    onu-present-and-no-v-ani-known-and-o5-failed-undefined onu-present-and-v-ani-known-and-o5-failed
    onu-present-and-v-ani-known-and-o5-failed-no-onu-id onu-present-and-v-ani-known-and-o5-failed-undefined
"""

_NAME = leaf("name", NAME)
_PBIT = integer(0, 7)
_TAG_INDEX = integer(0, 1)
_HEX_WORD = string("0x[0-9A-Fa-f]{4}", "0x and four hex digits")
_TAG_TYPE = union(identity({ns.DOT1Q_TYPES: "c-vlan s-vlan"}), unsigned(16), _HEX_WORD)
_PON_TYPE = identity({ns.XPON_TYPES: "gpon xgpon xgs ngpon2-twdm ngpon2-ptp twentyfivegs fiftyg-tdm fiftyg-twdm"})
_INTERFACE_TYPE = identity(
    {
        ns.XPON_IF_TYPE: f"{CHANNEL_TYPES} ani v-ani onu-v-enet olt-v-enet onu-v-vrefpoint",
        ns.IF_TYPE: "vlan-sub-interface sub-interface l2-termination ethernet-like",
        ns.IANA_IF_TYPE: None,
    }
)

# Channels

_CHANNELS = module(
    ns.XPON,
    container(
        "channel-group",
        container(
            "pon-pools",
            entries(
                "pon-pool",
                _NAME,
                reference("channel-termination-ref", INTERFACES, "channel-termination"),
                *stored("alloc-id-values gemport-values onu-id-values"),
            ),
        ),
        *stored("polling-period raman-mitigation system-id"),
        only_for="channel-group",
    ),
    container(
        "channel-partition",
        reference("channel-group-ref", INTERFACES, "channel-group", is_mandatory=True),
        leaf("authentication-method", one_of("serial-number registration-id as-per-v-ani-expected loid omci dot1x")),
        leaf("channel-partition-index", integer(0, 15)),
        leaf("closest-onu-distance", integer(0, 40)),
        leaf("maximum-differential-xpon-distance", one_of("20 40")),
        leaf("downstream-fec", BOOLEAN),
        *stored("downstream-interleaving multicast-aes-indicator"),
        only_for="channel-partition",
    ),
    container(
        "channel-pair",
        reference("channel-group-ref", INTERFACES, "channel-group"),
        reference("channel-partition-ref", INTERFACES, "channel-partition"),
        reference("wavelength-prof-ref", WAVELENGTH_PROFILES),
        leaf("channel-pair-type", _PON_TYPE, is_mandatory=True),
        *stored("channel-pair-line-rate fiftyg-channel-pair-line-rate twentyfivegs-channel-pair-line-rate"),
        *stored("gpon-pon-id-interval"),
        only_for="channel-pair",
    ),
    container(
        "channel-termination",
        reference("channel-pair-ref", INTERFACES, "channel-pair"),
        leaf("channel-termination-type", _PON_TYPE, is_mandatory=True),
        leaf("location", identity({ns.XPON_TYPES: "inside-olt outside-olt"})),
        several(leaf("notifiable-defect", identity({ns.DEFECTS: TERMINATION_DEFECTS}))),
        *module(
            ns.ONU_STATE, several(leaf("notifiable-onu-presence-states", identity({ns.ONU_TYPES: _PRESENCE_STATES})))
        ),
        *stored("meant-for-type-b-primary-role pon-tag ber-calc-period onu-phase-drift-monitoring-control"),
        *stored("gpon-pon-id xgpon-pon-id xgs-pon-id twentyfivegs-pon-id"),
        *stored("ngpon2-twdm-admin-label ngpon2-ptp-admin-label fiftyg-admin-label"),
        only_for="channel-termination",
    ),
)
_XPON = container(
    "xpon",
    container(
        "wavelength-profiles",
        entries(
            "wavelength-profile",
            _NAME,
            leaf("downstream-channel-id", unsigned(8)),
            *stored("upstream-channel-id downstream-wavelength"),
        ),
    ),
    *stored("ictp multicast-gemports multicast-distribution-set"),
)

# ONUs

_V_ANI = container(
    "v-ani",
    leaf("onu-id", integer(0, 1020)),
    reference("channel-partition", INTERFACES, "channel-partition"),
    leaf("expected-serial-number", string("[ -~]{4}[0-9a-fA-F]{8}", "4 characters and 8 hex digits")),
    leaf("expected-registration-id", string(".{0,72}", "up to 72 characters")),
    reference("preferred-channel-pair", INTERFACES, "channel-pair"),
    reference("protection-channel-pair", INTERFACES, "channel-pair"),
    several(leaf("notifiable-defect", identity({ns.DEFECTS: V_ANI_DEFECTS}))),
    *stored("upstream-channel-speed upstream-fec management-gemport-id management-gemport-aes-indicator"),
    *module(
        ns.VOMCI,
        container(
            "vomci-onu",
            container("vomci-function", leaf("remote-endpoint", NAME)),
            leaf("vomci-func-remote-endpoint-name", TEXT),
        ),
    ),
    *module(
        ns.V_ANI_AUTHENTICATION,
        leaf(
            "expected-onu-management-mode", identity({ns.bbf("xpon-onu-authentication-types"): "use-vomci use-eomci"})
        ),
    ),
    *module(
        ns.OBBAA_V_ANI_AUTHENTICATION,
        leaf("planned-onu-management-mode", identity({"urn:bbf:yang:obbaa:xpon-onu-types": "use-vomci use-eomci"})),
    ),
    only_for="v-ani",
)
_ONUS = (
    *module(
        ns.V_ANI,
        _V_ANI,
        container(
            "olt-v-enet",
            reference("lower-layer-interface", INTERFACES, "v-ani", is_mandatory=True),
            only_for="olt-v-enet",
        ),
    ),
    *module(
        ns.ANI,
        container(
            "ani",
            *stored("upstream-fec management-gemport-aes-indicator onu-id management-gemport-id notifiable-defect"),
            only_for="ani",
        ),
        container("onu-v-enet", reference("ani", INTERFACES, "ani", is_mandatory=True), only_for="onu-v-enet"),
        *stored("onu-v-vrefpoint"),
    ),
)
_BEARERS = container(
    "xpongemtcont",
    container(
        "traffic-descriptor-profiles",
        entries(
            "traffic-descriptor-profile",
            leaf("name", TEXT),
            leaf("fixed-bandwidth", unsigned(64)),
            leaf("assured-bandwidth", unsigned(64)),
            leaf("maximum-bandwidth", unsigned(64), is_mandatory=True),
            leaf("additional-bw-eligibility-indicator", one_of("non-assured-sharing best-effort-sharing none")),
            *stored("priority weight"),
        ),
    ),
    container(
        "tconts",
        entries(
            "tcont",
            _NAME,
            leaf("alloc-id", unsigned(16)),
            reference("interface-reference", INTERFACES, "v-ani ani"),
            reference("traffic-descriptor-profile-ref", DESCRIPTORS),
        ),
    ),
    container(
        "gemports",
        entries(
            "gemport",
            _NAME,
            leaf("gemport-id", unsigned(32)),
            reference("interface", INTERFACES),
            leaf("traffic-class", integer(0, 7)),
            leaf("downstream-aes-indicator", BOOLEAN),
            leaf("upstream-aes-indicator", BOOLEAN),
            reference("tcont-ref", TCONTS),
        ),
    ),
)
_LINK_TABLE = container(
    "link-table",
    entries("link-table", reference("from-interface", INTERFACES), several(reference("to-interface", INTERFACES))),
)

# VLANs

_MATCH = container(
    "match-criteria",
    *choice(
        leaf("untagged", EMPTY_VALUE),
        leaf("match-all", EMPTY_VALUE),
        entries(
            "tag",
            leaf("index", _TAG_INDEX),
            container(
                "dot1q-tag",
                leaf("tag-type", union(_TAG_TYPE, one_of("any")), is_mandatory=True),
                leaf("vlan-id", union(number_list(1, 4094), one_of("any priority-tagged")), is_mandatory=True),
                leaf("pbit", union(number_list(0, 7), one_of("any"))),
                *stored("dei"),
            ),
        ),
    ),
    leaf("ethernet-frame-type", union(unsigned(16), _HEX_WORD, one_of("any ipv4 pppoe ipv6"))),
    *stored("any-frame any-protocol protocol dscp-range mac-address-value mac-address-mask ipv4-prefix ipv6-prefix"),
    *stored("any-multicast-mac-address unicast-address broadcast-address cfm-multicast-address"),
    *stored("ipv4-multicast-address any-multicast-ipv4-address all-hosts-multicast-address"),
    *stored("ipv6-multicast-address any-multicast-ipv6-address all-nodes-multicast-ipv6-address"),
    *stored("rip-multicast-address ntp-multicast-address rip-multicast-ipv6-address ntp-multicast-ipv6-address"),
)
_REWRITE = module(
    ns.TAGGING,
    leaf("pop-tags", integer(0, 2)),
    entries(
        "push-tag",
        leaf("index", _TAG_INDEX),
        container(
            "dot1q-tag",
            leaf("tag-type", _TAG_TYPE, is_mandatory=True),
            leaf("vlan-id", union(integer(0, 4094), one_of("vlan-id-from-tag-index")), is_mandatory=True),
            leaf("vlan-id-from-tag-index-or-discard", _TAG_INDEX),
            *choice(
                leaf("write-pbit-0", EMPTY_VALUE),
                leaf("write-pbit", _PBIT),
                leaf("pbit-from-tag-index", _TAG_INDEX),
                leaf("pbit-marking-index", unsigned(8)),
            ),
            *choice(*stored("write-dei-0 write-dei-1 dei-from-tag-index dei-marking-index")),
        ),
    ),
)
_SUB_INTERFACE = module(
    ns.SUB_INTERFACES,
    container("subif-lower-layer", reference("interface", INTERFACES)),
    container(
        "inline-frame-processing",
        container(
            "ingress-rule",
            entries(
                "rule",
                _NAME,
                leaf("priority", integer(1, 65535)),
                container("flexible-match", *module(ns.TAGGING, _MATCH, *stored("exclude-criteria"))),
                container("ingress-rewrite", *_REWRITE),
            ),
        ),
        container("egress-rewrite", *_REWRITE),
    ),
)
_FORWARDING = container(
    "forwarding",
    container(
        "forwarders",
        entries(
            "forwarder",
            _NAME,
            container("ports", entries("port", _NAME, reference("sub-interface", INTERFACES))),
            *stored("port-groups flooding-policies mac-learning split-horizon-profiles"),
        ),
    ),
    *stored("flooding-policies-profiles forwarding-databases split-horizon-profiles mac-learning-control-profiles"),
)

# Traffic classes

_CLASSIFIERS = container(
    "classifiers",
    entries(
        "classifier-entry",
        _NAME,
        container(
            "match-criteria",
            *choice(
                leaf("match-all", EMPTY_VALUE),
                leaf("untagged", EMPTY_VALUE),
                entries("tag", leaf("index", _TAG_INDEX), leaf("in-pbit-list", number_list(0, 7)), *stored("in-dei")),
            ),
            *module(ns.POLICING, entries("pbit-marking-list", leaf("index", unsigned(8)), leaf("pbit-value", _PBIT))),
            *stored("dscp-range any-protocol protocol"),
        ),
        leaf("all-packets", EMPTY_VALUE),
        entries(
            "classifier-action-entry-cfg",
            leaf("action-type", identity(dict.fromkeys((ns.CLASSIFIERS, ns.POLICING, ns.bbf("qos-rate-control"))))),
            leaf("scheduling-traffic-class", unsigned(32)),
            *stored("pbit-marking-cfg dei-marking-cfg dscp-marking-cfg permit"),
        ),
        *stored("description filter-operation"),
    ),
    *stored("configurable-default-actions"),
)
_POLICIES = (
    container(
        "policies",
        entries("policy", _NAME, entries("classifiers", reference("name", CLASSIFIERS)), *stored("description")),
    ),
    container(
        "qos-policy-profiles", entries("policy-profile", _NAME, entries("policy-list", reference("name", POLICIES)))
    ),
)

# vOMCI

_ADDRESS = (
    leaf("remote-address", string("[!-~]{1,253}", "a host's name or address")),
    leaf("remote-port", unsigned(16)),
)
_SOCKET_OPTIONS = stored("local-address local-port proxy-server keepalives")
_VENDOR = leaf("onu-vendor", string("[A-Za-z]{4}", "4 letters"))
_ACCESS_POINT = entries(
    "access-point",
    _NAME,
    container(
        "grpc-transport-parameters",
        *choice(
            container("remote-port", *_ADDRESS),
            *module(
                ns.VOMCI_CLIENT_TCP,
                container("tcp-client-parameters", *_ADDRESS, *_SOCKET_OPTIONS, *stored("username-password")),
            ),
        ),
    ),
)
_VOMCI = container(
    "remote-nf",
    container(
        "nf-client",
        leaf("enabled", BOOLEAN),
        container(
            "initiate",
            entries(
                "remote-server",
                _NAME,
                leaf("local-service-endpoint", NAME),
                *module(
                    ns.VOMCI_CLIENT, container("grpc-client", _ACCESS_POINT, *stored("channel connection-backoff"))
                ),
                *stored("nf-type on-demand"),
            ),
        ),
    ),
    container(
        "nf-endpoint-filter",
        entries(
            "rule",
            _NAME,
            leaf("priority", unsigned(16), is_mandatory=True),
            container("match-criteria", _VENDOR, *stored("criteria-type")),
            leaf("endpoint", NAME),
        ),
    ),
    *stored("nf-server"),
    has_presence=True,
)
_OLDER_ENDPOINT = entries(
    "remote-endpoint",
    leaf("name", TEXT),
    leaf("local-endpoint-name", TEXT),
    entries(
        "access-point",
        leaf("name", TEXT),
        container("grpc", container("grpc-transport-parameters", *_ADDRESS, *_SOCKET_OPTIONS)),
        *stored("kafka-agent"),
    ),
    *stored("type grpc kafka-agent"),
)
_OLDER_VOMCI = container(
    "remote-network-function",
    container(
        "nf-client",
        leaf("enabled", BOOLEAN),
        container("nf-initiate", container("remote-endpoints", _OLDER_ENDPOINT), has_presence=True),
    ),
    container(
        "nf-endpoint-filter",
        entries(
            "rule",
            _NAME,
            leaf("priority", unsigned(16), is_mandatory=True),
            container("flexible-match", *choice(leaf("any-onu", EMPTY_VALUE), _VENDOR)),
            leaf("resulting-endpoint", TEXT),
        ),
    ),
    *stored("nf-server"),
    has_presence=True,
)

# The whole

_INTERFACE = entries(
    "interface",
    leaf("name", TEXT),
    leaf("description", TEXT),
    leaf("type", _INTERFACE_TYPE, is_mandatory=True),
    leaf("enabled", BOOLEAN),
    *stored("link-up-down-trap-enable"),
    *_CHANNELS,
    *_ONUS,
    *_SUB_INTERFACE,
    *module(
        ns.BBF_HARDWARE,
        container("hardware-component", several(reference("port-layer-if", COMPONENTS)), has_presence=True),
    ),
    *module(
        ns.POLICIES,
        reference("ingress-qos-policy-profile", POLICY_PROFILES),
        reference("egress-qos-policy-profile", POLICY_PROFILES),
    ),
    *module(ns.FORWARDING, *stored("mac-learning")),
)
_COMPONENT = entries(
    "component",
    leaf("name", TEXT),
    leaf(
        "class",
        identity(dict.fromkeys((ns.IANA_HARDWARE, ns.HARDWARE_TYPES, ns.bbf("hardware-types-xpon")))),
        is_mandatory=True,
    ),
    leaf("parent", TEXT),
    leaf("parent-rel-pos", integer(0, 2**31 - 1)),
    *stored("alias asset-id uri state"),
    *module(ns.BBF_HARDWARE, *stored("expected-model-name")),
)
ROOT: Spec = resolved(
    container(
        "",
        *module(ns.INTERFACES, container("interfaces", _INTERFACE)),
        *module(ns.HARDWARE, container("hardware", _COMPONENT)),
        *module(ns.XPON, _XPON),
        *module(ns.GEM_TCONT, _BEARERS),
        *module(ns.LINK_TABLE, _LINK_TABLE),
        *module(ns.FORWARDING, _FORWARDING),
        *module(ns.CLASSIFIERS, _CLASSIFIERS),
        *module(ns.POLICIES, *_POLICIES),
        *module(ns.VOMCI, _VOMCI, _OLDER_VOMCI),
    )
)
NAMESPACES = frozenset(spec.namespace for spec in ROOT.walk() if spec.namespace)

STORED_LIST_KEYS = {
    "action": "flow-color",
    "dei-marking-list": "index",
    "mac-learning-rule": "receiving-interface-usage",
    "mapping-entry": "traffic-class-id",
    "pbit-marking-list": "index",
    "push-tag": "index",
    "queue": "local-queue-id",
    "split-horizon": "in-interface-usage",
    "static-mac-address": "mac-address",
    "tag": "index",
    "vlan-list": "multicast-vlan-id",
    "local-bind": "local-address",
}
"""Among the nodes that are only stored, these are lists, as is any other that has a `name`."""
STORED_LEAF_LISTS = frozenset(
    [
        "interface-usages",
        "mac-can-not-move-to",
        "notifiable-defect",
        "out-interface-usage",
        "port",
        "protocol",
        "suboptions",
        "subtag",
        "subtags",
        "option",
        "uri",
    ]
)
