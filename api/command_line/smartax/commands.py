"""Every command of the dialect. `make generated` writes the reference page from this."""

from functools import partial

from ..dialect import Command, Dialect, Handler
from . import boards, configuration, onts, optics, orders, session, wording
from .parameters import PARAMETERS
from .session import BOARD, CONFIG, ENABLED, PROMPTS, USER

_ANY = (USER, ENABLED, CONFIG, BOARD)
_OUTSIDE_BOARD = (USER, ENABLED, CONFIG)


def _order(mode: str, syntax: str, summary: str, handler: Handler) -> Command:
    return Command(syntax, (mode,), summary, handler, changes=True)


def _display(modes: tuple[str, ...], syntax: str, summary: str, handler: Handler) -> Command:
    return Command(f"display {syntax}", modes, summary, handler, takes_filter=True)


_SESSION = (
    Command("enable", (USER,), "Allow configuration; there is no password", partial(session.enter, ENABLED)),
    Command("disable", (ENABLED,), "Return to the first mode", partial(session.enter, USER)),
    Command("config", (ENABLED,), "Configure the OLT", partial(session.enter, CONFIG)),
    Command("interface gpon <board>", (CONFIG, BOARD), "Configure a board's ports and ONTs", session.enter_board),
    Command("quit", _ANY, "Leave this mode, or log out", session.leave),
    Command("return", (CONFIG, BOARD), "Leave configuration", partial(session.enter, ENABLED)),
    Command("scroll [<lines>]", _ANY, "Set the length of a page, or turn paging off", session.set_page),
    Command("smart", _ANY, "Ask for further parameters, if the model does", partial(session.set_smart, True)),
    Command("undo smart", _ANY, "Do not ask for further parameters", partial(session.set_smart, False)),
    Command("interactive", _ANY, "Ask before a drastic command", partial(session.set_interactive, True)),
    Command("undo interactive", _ANY, "Do not ask before a drastic command", partial(session.set_interactive, False)),
    Command("idle-timeout <minutes>", _ANY, "Set when this login ends by itself", session.set_idle_time),
    Command("infoswitch cli <switch>", _ANY, "No effect: nothing is ever shown unasked", session.accept),
    Command("mmi-mode (enable | disable)", _ANY, "No effect", session.accept),
    Command("save [configuration]", _ANY[1:], "No effect: each change is saved at once", session.accept, changes=True),
)

_ORDERS = (
    _order(
        BOARD,
        "ont add <port> [<ont>] sn-auth <serial> omci (ont-lineprofile-id <line_id> | ont-lineprofile-name <line_name>)"
        " (ont-srvprofile-id <service_id> | ont-srvprofile-name <service_name>) [desc <description>]",
        "Admit an ONT, by default with the lowest free ID",
        orders.add_ont,
    ),
    _order(BOARD, "ont delete <port> <ont>", "Remove an ONT, which returns to autofind", orders.delete_ont),
    _order(BOARD, "ont reset <port> <ont>", "Restart an ONT over OMCI", orders.reset_ont),
    _order(BOARD, "ont deactivate <port> <ont>", "Keep an ONT out of service", partial(orders.set_active, False)),
    _order(BOARD, "ont activate <port> <ont>", "Let an ONT back into service", partial(orders.set_active, True)),
    _order(BOARD, "ont modify <port> <ont> desc <description>", "Describe an ONT", orders.describe_ont),
    _order(
        BOARD,
        "ont port native-vlan <port> <ont> eth <eth> vlan <vlan> [priority <priority>]",
        "Give a user VLAN to the untagged frames of an Ethernet port",
        orders.set_native_vlan,
    ),
    *(
        _order(
            BOARD,
            f"ont {label} <port> <ont> profile-id <profile_id>",
            "Note a profile, without effect",
            partial(orders.set_label, label),
        )
        for label in configuration.PROFILE_LABELS
    ),
    _order(BOARD, "port <port> ont-auto-find enable", "List unknown ONTs", partial(orders.set_autofind, True)),
    _order(BOARD, "port <port> ont-auto-find disable", "Do not list unknown ONTs", partial(orders.set_autofind, False)),
    _order(
        CONFIG,
        "service-port [<index>] vlan <vlan> gpon <pon> ont <ont> gemport <gem> multi-service user-vlan <user_vlan>"
        " [tag-transform translate] [inbound traffic-table index <inbound> outbound traffic-table index <outbound>]",
        "Provision a service: the user VLAN on the PON becomes the VLAN at the NNI",
        orders.add_service_port,
    ),
    _order(CONFIG, "undo service-port <index>", "Remove a service port", orders.remove_service_port),
    _order(
        CONFIG,
        "undo service-port port <pon> [ont <ont>]",
        "Remove the service ports of a port or an ONT",
        orders.remove_service_ports,
    ),
    _order(CONFIG, "sysname <name>", "Name the OLT", orders.rename),
)

_DISPLAYS = (
    _display((BOARD,), "ont info <port> all", "The ONTs of a port", onts.show_tables),
    _display((BOARD,), "ont info <port> <ont>", "One ONT in full", onts.show_one),
    _display(_OUTSIDE_BOARD, "ont info <frame> [<slot>] all", "The ONTs of the frame or a board", onts.show_tables),
    _display(_ANY, "ont info <frame> <slot> <port> all", "The ONTs of a port", onts.show_tables),
    _display(_ANY, "ont info <frame> <slot> <port> <ont>", "One ONT in full", onts.show_one),
    _display(_ANY, "ont info by-sn <serial>", "One ONT in full", onts.show_by_serial),
    _display((BOARD,), "ont info summary <port>", "Last outages, distances and powers", onts.show_summary),
    _display(_ANY, "ont info summary <place>", "Last outages, distances and powers", onts.show_summary),
    _display((BOARD,), "ont optical-info <port> all", "The readings of a port's online ONTs", optics.show_port),
    _display((BOARD,), "ont optical-info <port> <ont>", "One ONT's readings", optics.show_one),
    _display((BOARD,), "ont version <port> <ont>", "An ONT's model and software", onts.show_version),
    _display(
        (BOARD,),
        "ont port state <port> <ont> eth-port (all | <eth>)",
        "The links of an ONT's Ethernet ports",
        onts.show_ethernet_ports,
    ),
    _display(_ANY, "ont autofind all", "The ONTs that wait to be added", onts.show_autofind),
    _display((BOARD,), "ont autofind <port>", "The ONTs that wait to be added", onts.show_autofind),
    _display(
        _ANY,
        "service-port (all | <index> | vlan <vlan> | port <pon> [ont <ont>])",
        "Service ports, and whether they are up",
        configuration.show_service_ports,
    ),
    _display(_ANY, "ont-lineprofile gpon all", "The line profiles", partial(configuration.show_profiles, "line")),
    _display(
        _ANY,
        "ont-lineprofile gpon (profile-id <profile_id> | profile-name <profile_name>)",
        "One line profile",
        partial(configuration.show_profile, "line"),
    ),
    _display(_ANY, "ont-srvprofile gpon all", "The service profiles", partial(configuration.show_profiles, "service")),
    _display(
        _ANY,
        "ont-srvprofile gpon (profile-id <profile_id> | profile-name <profile_name>)",
        "One service profile",
        partial(configuration.show_profile, "service"),
    ),
    _display(
        _ANY,
        "current-configuration [ont <pon> <ont>]",
        "The configuration as commands",
        configuration.show_configuration,
    ),
    _display(_ANY, "board <frame>", "The boards", boards.show_frame),
    _display(_ANY, "board <board>", "A board, with its ports and ONTs", boards.show_board),
    _display((BOARD,), "port state (all | <port>)", "The ports' transceivers", boards.show_port_state),
    _display(_ANY, "version", "The model and its uptime", boards.show_version),
    _display(_ANY, "sysuptime", "The time since the OLT started", boards.show_uptime),
    _display(_ANY, "time", "The OLT's time of day", boards.show_time),
)

SMARTAX = Dialect(
    prompts=PROMPTS,
    commands=(*_SESSION, *_ORDERS, *_DISPLAYS),
    parameters=PARAMETERS,
    topics={
        "board": "Boards",
        "display": "Show something",
        "gpon": "PON ports of any standard",
        "info": "The state of ONTs",
        "ont": "ONTs",
        "ont-auto-find": "Whether unknown ONTs are listed",
        "ont-lineprofile": "Line profiles",
        "ont-srvprofile": "Service profiles",
        "optical-info": "The readings of ONTs",
        "port": "Ports",
        "service-port": "Service ports",
        "undo": "Take something back",
    },
    user_prompt=">>User name:",
    password_prompt=">>User password:",
    login_refusal="  Username or password invalid.",
    greeting=wording.greeting,
    page_lines=24,
    more_marker="---- More ( Press 'Q' to break ) ----",
    mistake=wording.mistake,
    failure=wording.failure,
    question=wording.question,
    answered=wording.answered,
)
