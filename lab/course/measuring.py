"""Runs a variant's scenario, and takes the figures that its lesson asks for."""

from ...protocol.sim.events import Event
from ..actions.base import parse_action
from ..calls import run_without_loop
from ..names.doubts import doubts_about
from ..scenario.expectations import Expectation
from ..session import Session
from .drawing import Figure
from .exercise import Variant, blaming
from .formulas import evaluate
from .model import Measure
from .paths import value_at


class _Tally:
    """The first of the events that a measure is about, and their number so far."""

    def __init__(self, measure: Measure) -> None:
        selection = {"with": measure.fields} | measure.given("event", "onu", "port")
        self.wanted = Expectation.model_validate(selection).model_copy(update={"since": measure.since})
        self.first: Event | None = None
        self.count = 0

    def handle_event(self, event: Event) -> None:
        if self.wanted.counts(event):
            self.first = self.first or event
            self.count += 1


def measure_all(variant: Variant) -> dict[str, Figure]:
    """Return the drawn and the measured figures. Raise `ConfigError` if one cannot be had, or the scenario fails."""
    figures = dict(variant.figures)
    if variant.lesson.measure:
        figures |= run_without_loop(_run(variant))
    for name, formula in variant.lesson.measure.items():
        if isinstance(formula, str):
            with blaming(variant.place / "measure" / name):
                figures[name] = evaluate(formula, figures)
    return figures


async def _run(variant: Variant) -> dict[str, Figure]:
    place = variant.place / "measure"
    measures = {name: one for name, one in variant.lesson.measure.items() if isinstance(one, Measure)}
    figures = {}
    async with Session(variant.plan, history=0) as session:
        tallies = {name: _Tally(measure) for name, measure in measures.items() if measure.event}
        for name, tally in tallies.items():
            for doubt in doubts_about(session.vocabulary, tally.wanted):
                raise (place / name / doubt.key).error(doubt.cause)
            session.subscribe(tally.handle_event)
        times = {name: session.scenario.end if one.at is None else one.at for name, one in measures.items()}
        for name in sorted(times, key=times.__getitem__):
            await session.run_to(times[name])
            with blaming(place / name):
                figures[name] = await _take(measures[name], tallies.get(name), session)
        for failure in session.failures:
            raise variant.place.error(f"its own scenario fails for {variant.student or 'the file'}: {failure}")
    return figures


async def _take(measure: Measure, tally: _Tally | None, session: Session) -> Figure:
    if tally and measure.take == "count":
        return tally.count
    if tally:
        if tally.first is None:
            raise ValueError(f"there has been no such {measure.event} event by {session.now_s:g} s")
        found = tally.first.as_dict()
    elif measure.action:
        found = await session.do(parse_action(measure.action))
    else:
        found = session.onu(measure.onu or "")
    value = value_at(found, measure.take)
    if not isinstance(value, Figure):
        raise ValueError(f"{measure.take} is {value!r} at {session.now_s:g} s, which is neither a number nor a word")
    return value
