"""A port's upstream as the web page draws it: bursts in time, ranging, and bandwidth."""

from collections.abc import Iterable

from ....lab.session import Session
from ....olt.management import MeanBurst, TcontStats
from ....protocol.json_types import JsonObject
from ....protocol.sim.clock import FRAME, from_seconds, from_us, to_seconds
from .recorder import Moment, Recorder, SeenBurst

_MAX_BURSTS = 1500
_MAX_TRAIN_BURSTS = 12
_TRAIN_GAP = from_us(0.25)


def timeline(session: Session, port: int, from_s: float | None, span_s: float) -> JsonObject:
    """Describe a span of time: without `from_s`, the span that ends with the latest burst."""
    record = session.context.state(Recorder).upstreams[session.olt.port(port).index]
    span = from_seconds(span_s)
    if from_s is None:
        begin = max(0, (record.latest[-1].end if record.latest else session.engine.now) - span * 9 // 10)
    else:
        begin = from_seconds(from_s)
    end = begin + span
    stores = [record.latest, *(store for moment in record.moments for store in (moment.bursts, moment.after))]
    bursts = {one for store in stores for one in store if one.end > begin and one.begin < end}
    windows = {
        id(one): one
        for one in (*record.moments, *record.windows)
        if one.end > begin and one.begin < end and one.purpose != "loss"
    }
    whole = len(record.latest) != record.latest.maxlen or record.latest[0].begin <= begin
    return {
        "from_s": to_seconds(begin),
        "span_s": span_s,
        "complete": whole and len(bursts) <= _MAX_BURSTS,
        "bursts": [_burst(one) for one in sorted(bursts)[:_MAX_BURSTS]],
        "windows": [_moment(one) for one in windows.values()],
        "moments": [_moment(one) for one in record.moments],
        "train": _train(record.latest),
        **_ranging(session, port),
    }


def _train(bursts: Iterable[SeenBurst]) -> JsonObject | None:
    """Find the latest of the longest runs of bursts that follow each other closely, as only ranged ONUs' can."""
    best: list[SeenBurst] = []
    run: list[SeenBurst] = []
    for burst in bursts:
        if not burst.outcome.startswith("received"):
            run = []
            continue
        if not run or len(run) == _MAX_TRAIN_BURSTS or burst.begin - run[-1].end > _TRAIN_GAP:
            run = []
        run.append(burst)
        if len(run) >= len(best):
            best = run
    return {"begin": to_seconds(best[0].begin), "end": to_seconds(best[-1].end)} if best else None


def _burst(burst: SeenBurst) -> JsonObject:
    times = {key: to_seconds(getattr(burst, key)) for key in ("begin", "arrival", "end")}
    return burst._asdict() | times | {"power_dbm": round(burst.power_dbm, 1), "fec": bool(burst.fec)}


def _moment(moment: Moment) -> JsonObject:
    times = {key: to_seconds(getattr(moment, key)) for key in ("asked", "begin", "end")}
    heard = {"bursts": len(moment.bursts), "lost": moment.lost, "onu": moment.bursts[0].onu if moment.bursts else None}
    return {"purpose": moment.purpose, "channel": moment.channel, **heard, **times}


def _ranging(session: Session, index: int) -> JsonObject:
    port = session.olt.port(index)
    if not port.standard.spec.tdm:
        return {"equalised_s": None, "delays": [], "skips_frames": False}
    delays = [
        {"onu": onu.name, "km": onu.distance_km, "delay_s": to_seconds(onu.eqd_ticks)}
        for onu in port.onus
        if onu.eqd_ticks is not None
    ]
    return {"equalised_s": to_seconds(port.teqd_ticks), "delays": delays, "skips_frames": port.diagnostics.skips_frames}


def frame(session: Session, index: int) -> JsonObject:
    """Describe one frame of each channel, as an OLT that served every T-CONT in every frame would fill it."""
    port = session.olt.port(index)
    channels = [
        mean._asdict() | {"bursts": [_mean_burst(burst) for burst in mean.bursts]}
        for mean in (port.diagnostics.mean_frames() if port.standard.spec.tdm else ())
    ]
    return {"frame_s": to_seconds(FRAME), "channels": channels}


def _mean_burst(burst: MeanBurst) -> JsonObject:
    return {
        "onu": burst.onu,
        "begin": to_seconds(burst.begin_ticks),
        "start": to_seconds(burst.start_ticks),
        "end": to_seconds(burst.end_ticks),
        "fec": burst.fec,
        "grants": [grant._asdict() for grant in burst.grants],
    }


def bandwidth(session: Session, index: int) -> JsonObject:
    port = session.olt.port(index)
    if not port.standard.spec.tdm:
        return {"channels": []}
    channels = [
        {
            "channel": channel.channel,
            "capacity_mbps": round(channel.capacity_mbps, 1),
            "tconts": [_tcont(*tcont) for tcont in channel.tconts],
        }
        for channel in port.bandwidth()
    ]
    return {"channels": channels}


def _tcont(serial: str, alloc_id: int, stats: TcontStats) -> JsonObject:
    figures = {"type": stats.tcont_type, "granted_mbps": stats.granted_mbps, "backlog_bytes": stats.backlog_bytes}
    return {"onu": serial, "alloc_id": alloc_id, **stats.descriptor._asdict(), **figures}
