"""From nothing to a frame over NETCONF: an ONU tags its untagged frames with VLAN 100, and they leave the uplink."""

from ncclient import manager

from ponemu.lab import Lab  # pyright: ignore[reportMissingImports]

SERIAL = "PONE00000001"
BBF = "urn:bbf:yang:bbf-"
TAGGED = "<tag><index>0</index><dot1q-tag><tag-type>q:c-vlan</tag-type><vlan-id>100</vlan-id></dot1q-tag></tag>"
PUSH = f"""<push-tag xmlns="{BBF}sub-interface-tagging"><index>0</index><dot1q-tag>
  <tag-type>q:c-vlan</tag-type><vlan-id>100</vlan-id><write-pbit-0/><write-dei-0/></dot1q-tag></push-tag>"""


def interface(name: str, kind: str, content: str = "") -> str:
    return f"<interface><name>{name}</name><type>{kind}</type>{content}</interface>"


def pon(name: str, kind: str, content: str, module: str = "xpon") -> str:
    return interface(name, f"x:{kind}", f'<{kind} xmlns="{BBF}{module}">{content}</{kind}>')


def vlan(lower: str, match: str, rewrite: str = "") -> str:
    content = f"""<subif-lower-layer xmlns="{BBF}sub-interfaces"><interface>{lower}</interface></subif-lower-layer>
      <inline-frame-processing xmlns="{BBF}sub-interfaces"><ingress-rule><rule><name>only</name><priority>1</priority>
        <flexible-match><match-criteria xmlns="{BBF}sub-interface-tagging">{match}</match-criteria></flexible-match>
        <ingress-rewrite>{rewrite}</ingress-rewrite></rule></ingress-rule></inline-frame-processing>"""
    return interface(f"{lower}.100", "b:vlan-sub-interface", content)


GROUP = "<channel-group-ref>group</channel-group-ref>"
PAIR = f"{GROUP}<channel-partition-ref>part</channel-partition-ref><channel-pair-type>p:xgs</channel-pair-type>"
TERMINATION = "<channel-pair-ref>pair</channel-pair-ref><channel-termination-type>p:xgs</channel-termination-type>"
V_ANI = f"<channel-partition>part</channel-partition><expected-serial-number>{SERIAL}</expected-serial-number>"
CONFIG = f"""<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0" xmlns:x="{BBF}xpon-if-type" xmlns:b="{BBF}if-type"
    xmlns:p="{BBF}xpon-types" xmlns:q="{BBF}dot1q-types" xmlns:i="urn:ietf:params:xml:ns:yang:iana-if-type">
  <interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces">
    {pon("group", "channel-group", "<pon-pools><pon-pool><name>pool</name></pon-pool></pon-pools>")}
    {pon("part", "channel-partition", GROUP)}
    {pon("pair", "channel-pair", PAIR)}
    {pon("ct", "channel-termination", TERMINATION)}
    {pon("onu", "v-ani", V_ANI, "xponvani")}
    {pon("line", "olt-v-enet", "<lower-layer-interface>onu</lower-layer-interface>", "xponvani")} {vlan("line", TAGGED)}
    {interface("uplink", "i:ethernetCsmacd")} {vlan("uplink", TAGGED)}
    {interface("uni", "i:ethernetCsmacd")} {vlan("uni", "<untagged/>", PUSH)}
  </interfaces>
  <link-table xmlns="{BBF}link-table">
    <link-table><from-interface>uni</from-interface><to-interface>line</to-interface></link-table></link-table>
  <xpongemtcont xmlns="{BBF}xpongemtcont">
    <tconts><tcont><name>data</name><interface-reference>onu</interface-reference></tcont></tconts>
    <gemports><gemport><name>data</name><interface>line</interface><tcont-ref>data</tcont-ref></gemport></gemports>
  </xpongemtcont>
  <forwarding xmlns="{BBF}l2-forwarding"><forwarders><forwarder><name>100</name><ports>
    <port><name>user</name><sub-interface>line.100</sub-interface></port>
    <port><name>network</name><sub-interface>uplink.100</sub-interface></port>
  </ports></forwarder></forwarders></forwarding>
</config>"""

with Lab({"ports": [{"standard": "xgs-pon", "onus": [{"serial": SERIAL}]}]}, netconf=True) as lab:
    host, port = lab.addresses["netconf"].split(":")
    login = {"username": lab.addresses["user"], "password": lab.addresses["password"]}
    olt = manager.connect(host=host, port=port, **login, hostkey_verify=False, allow_agent=False, look_for_keys=False)
    assert olt
    olt.edit_config(CONFIG, target="running")
    olt.close_session()
    lab.expect(event="service", onu=SERIAL, within="10s")
    lab.do("inject", onu=SERIAL)
    lab.expect(event="frame", within="1s")
    print("At the uplink:", lab.events("frame", at="nni")[0]["hex"][24:32])
