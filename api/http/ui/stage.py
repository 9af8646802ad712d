"""What all browsers of one lab share: which run they see, and whether its diagnoses are hidden."""

from secrets import token_hex

from ....lab.actions.base import Action
from ....protocol.errors import ActionError
from ....protocol.json_types import JsonObject
from ...server.control import Control
from ...server.desk import Desk, Opened
from .recorder import Recorder


class Stage:
    """The present run as the page knows it. An exercise may hide the causes of faults, which its student is to find."""

    def __init__(self, control: Control, desk: Desk) -> None:
        self.desk = desk
        self._control = control
        self._session = control.session
        self._is_revealed = False
        self._begin_run()
        self._session.on_reset.append(self._begin_run)

    def _begin_run(self) -> None:
        self._run = token_hex(4)
        self._session.context.state(Recorder)

    def edition(self) -> JsonObject:
        """What a browser has fetched is out of date when `run` changes, and its trees also when `layout` does."""
        return {"run": self._run, "layout": str(self._session.engine.layout_changes), "restarts": self._control.resets}

    async def run(self, opened: Opened) -> None:
        """Start another network, paused. Its diagnoses are hidden anew, unless it is an edit of the present one."""
        if self.desk.obstacle:
            raise ActionError(self.desk.obstacle)
        self._control.set_paused(True)
        self.desk.opened = opened
        self._is_revealed = self._is_revealed and opened.is_edited
        await self._session.reset(opened.plan)

    @property
    def hides_diagnoses(self) -> bool:
        grader = self.desk.opened.grader
        return bool(grader and grader.variant(None).lesson.hide_diagnoses and not self._is_revealed)

    def reveal(self) -> None:
        self._is_revealed = True
        self._run = token_hex(4)

    def present(self, present: JsonObject) -> JsonObject:
        """Take the diagnoses out of the answer of `/present`, if they are hidden."""
        if not self.hides_diagnoses:
            return present
        for port in present["ports"]:
            port |= {key: {} for key in ("faults", "spare_faults") if key in port}
            for row in port.get("rows", ()):
                row |= {"why": None, "out_of_budget": None, "faults": {}}
        if coming := present["scenario"]["next"]:
            coming["action"] = None
        return present | {"journal": self.events(present["journal"])}

    def events(self, events: list[JsonObject]) -> list[JsonObject]:
        """Leave out what the scenario did and what only the emulator knows, if diagnoses are hidden."""
        if not self.hides_diagnoses:
            return events
        scripted = [step.what.written() for step in self._session.plan.scenario if isinstance(step.what, Action)]
        hidden = {
            "service": {"state": "provisioned", "problems": []},
            "expectation": {"checked": None},
            "collision": {"serials": []},
        }
        return [event | hidden.get(event["event"], {}) for event in events if event.get("action") not in scripted]

    def trace(self, trace: JsonObject) -> JsonObject:
        """Hide where a frame is dropped. The way of one that arrives gives nothing away."""
        is_secret = self.hides_diagnoses and not trace.get("delivered") and "refused" not in trace
        return {"hidden": True, "hops": [], "arrivals": []} if is_secret else trace
