"""Tells whether today's ponemu still offers all that a release did. Both are given as records of plain JSON."""

_LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
LIMITS = _LOWER_LIMITS + _UPPER_LIMITS


def breaks(then, now, path=""):
    """Return a line for each promise of the record `then` that the record `now` does not keep.

    A mapping may gain keys, a list may gain items, and any other value must stay as it is. A few keys are
    restrictions, which may be eased or lifted: `required`, `choices` and the limits.
    """
    if isinstance(then, dict) and isinstance(now, dict):
        return [line for key in then | now for line in _breaks_of_key(key, then, now, f"{path} / {key}".lstrip(" /"))]
    if isinstance(then, list) and isinstance(now, list):
        return [f"{path}: {item!r} is gone" for item in then if item not in now]
    return [] if then == now else [f"{path}: was {then!r}, is {now!r}"]


def _breaks_of_key(key, then, now, path):
    if key == "required":
        return [f"{path}: {name!r} is newly required" for name in now.get(key, ()) if name not in then.get(key, ())]
    if key not in then:
        return []
    if key not in now:
        return [] if key == "choices" or key in LIMITS else [f"{path} is gone"]
    if key in LIMITS:
        is_narrower = now[key] > then[key] if key in _LOWER_LIMITS else now[key] < then[key]
        return [f"{path}: narrowed from {then[key]} to {now[key]}"] if is_narrower else []
    return breaks(then[key], now[key], path)
