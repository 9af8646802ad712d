"""The only place where these tests reach past the public API. When one of these names moves, follow it here."""

from ponemu.lab.budget.model import BudgetFile
from ponemu.lab.config.elements import Chain
from ponemu.lab.config.network_model import Network
from ponemu.lab.profiles.file import ProfileFile
from ponemu.protocol.alarms import Alarm
from ponemu.protocol.sim.event_fields import EVENT_FIELDS
from ponemu.tools.fuzz.findings import _File as FindingFile

FILE_MODELS = {"network": Network, "odn": Chain, "profile": ProfileFile, "budget": BudgetFile, "finding": FindingFile}


def event_fields():
    return {str(event): list(fields) for event, fields in EVENT_FIELDS.items()}


def alarm_names():
    return {alarm.value for alarm in Alarm}
