"""A controller that gives ONUs their services over NETCONF, one edit for each, in the process of the server."""

from string import Template
from time import process_time

from ...api.login.ssh import asyncssh
from ...api.server.server import Server
from ...lab.addresses import LOOPBACK
from ...lab.serving import NetconfSettings
from ...protocol.errors import PonemuError

_END = "]]>]]>"
_BASE = 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"'
_HELLO = (
    f"<hello {_BASE}><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>"
)
_EDIT = Template(f"""<rpc {_BASE} message-id="1" xmlns:x="urn:bbf:yang:bbf-xpon-if-type"
  xmlns:p="urn:bbf:yang:bbf-xpon-types" xmlns:b="urn:bbf:yang:bbf-if-type" xmlns:q="urn:bbf:yang:bbf-dot1q-types"
  xmlns:i="urn:ietf:params:xml:ns:yang:iana-if-type"><edit-config><target><running/></target><config>
  <interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces">$interfaces</interfaces>$rest
  </config></edit-config></rpc>""")
_PORT = Template("""
  <interface><name>uplink</name><type>i:ethernetCsmacd</type></interface>
  <interface><name>group$port</name><type>x:channel-group</type><channel-group xmlns="urn:bbf:yang:bbf-xpon">
    <pon-pools><pon-pool><name>pool</name></pon-pool></pon-pools></channel-group></interface>
  <interface><name>part$port</name><type>x:channel-partition</type><channel-partition xmlns="urn:bbf:yang:bbf-xpon">
    <channel-group-ref>group$port</channel-group-ref></channel-partition></interface>
  <interface><name>pair$port</name><type>x:channel-pair</type><channel-pair xmlns="urn:bbf:yang:bbf-xpon">
    <channel-group-ref>group$port</channel-group-ref><channel-partition-ref>part$port</channel-partition-ref>
    <channel-pair-type>p:xgs</channel-pair-type></channel-pair></interface>
  <interface><name>ct$port</name><type>x:channel-termination</type><channel-termination xmlns="urn:bbf:yang:bbf-xpon">
    <channel-pair-ref>pair$port</channel-pair-ref><channel-termination-type>p:xgs</channel-termination-type>
  </channel-termination></interface>""")
_ONU = Template("""
  <interface><name>$onu</name><type>x:v-ani</type><v-ani xmlns="urn:bbf:yang:bbf-xponvani">
    <channel-partition>part$port</channel-partition><expected-serial-number>$onu</expected-serial-number></v-ani>
  </interface>
  <interface><name>$onu.line</name><type>x:olt-v-enet</type><olt-v-enet xmlns="urn:bbf:yang:bbf-xponvani">
    <lower-layer-interface>$onu</lower-layer-interface></olt-v-enet></interface>""")
_SUB_INTERFACE = Template("""
  <interface><name>$name</name><type>b:vlan-sub-interface</type>
    <subif-lower-layer xmlns="urn:bbf:yang:bbf-sub-interfaces"><interface>$lower</interface></subif-lower-layer>
    <inline-frame-processing xmlns="urn:bbf:yang:bbf-sub-interfaces"><ingress-rule><rule>
      <name>r</name><priority>1</priority><flexible-match>
      <match-criteria xmlns="urn:bbf:yang:bbf-sub-interface-tagging"><tag><index>0</index>
        <dot1q-tag><tag-type>q:c-vlan</tag-type><vlan-id>$vlan</vlan-id></dot1q-tag></tag></match-criteria>
    </flexible-match></rule></ingress-rule></inline-frame-processing></interface>""")
_SERVICE = Template("""
  <xpongemtcont xmlns="urn:bbf:yang:bbf-xpongemtcont">
    <tconts><tcont><name>$onu</name><interface-reference>$onu</interface-reference></tcont></tconts>
    <gemports><gemport><name>$onu</name><interface>$onu.line</interface><tcont-ref>$onu</tcont-ref></gemport></gemports>
  </xpongemtcont>
  <forwarding xmlns="urn:bbf:yang:bbf-l2-forwarding"><forwarders><forwarder><name>$onu</name><ports>
    <port><name>user</name><sub-interface>$onu.user</sub-interface></port>
    <port><name>net</name><sub-interface>$onu.net</sub-interface></port></ports>
  </forwarder></forwarders></forwarding>""")


def _edit_for(serial: str, port: int, vlan: int) -> str:
    interfaces = _ONU.substitute(onu=serial, port=port)
    interfaces += _SUB_INTERFACE.substitute(name=f"{serial}.user", lower=f"{serial}.line", vlan=vlan)
    interfaces += _SUB_INTERFACE.substitute(name=f"{serial}.net", lower="uplink", vlan=vlan)
    return _EDIT.substitute(interfaces=interfaces, rest=_SERVICE.substitute(onu=serial))


async def measure(network: str, yang: str | None) -> dict[str, float]:
    """Measure the CPU time of the edits. The clock stands meanwhile, since `scale-onus` measures the activation."""
    server = Server(network, netconf=(LOOPBACK, 0), netconf_settings=NetconfSettings(yang), paused=True)
    plan = server.session.plan
    assert server.account
    login = {"username": server.account.user, "password": server.account.password, "client_keys": None}
    async with server, asyncssh.connect(*server.addresses["netconf"], **login, known_hosts=None, config=None) as ssh:
        process = await ssh.create_process(subsystem="netconf")

        async def send(message: str) -> None:
            process.stdin.write(message + _END)
            if "<rpc-error>" in (reply := await process.stdout.readuntil(_END)):
                raise PonemuError(f"NETCONF has refused an edit: {reply}")

        await send(_HELLO)
        for port in range(len(plan.ports)):
            await send(_EDIT.substitute(interfaces=_PORT.substitute(port=port), rest=""))
        began_s = process_time()
        for vlan, onu in enumerate(plan.onus, 1):
            await send(_edit_for(onu.drop.name, onu.drop.port, vlan))
        cpu_s = process_time() - began_s
        if len(server.session.olt.switch.flows) != 2 * len(plan.onus):
            raise PonemuError("the edits have not given each ONU its flows")
    return {"cpu_s": cpu_s}
