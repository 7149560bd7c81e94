"""How today's interface falls short of a record. Additions never count."""

import math

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# Keys that hold sentences for people, which may be reworded.
PROSE = {"notes", "note", "finding", "reading", "data", "error", "failure", "distribution"}
# The exact engine's documented accuracy.
ACCURACY = 1e-6
# Differences of like numbers, whose error does not shrink with them.
NEAR_ZERO = {"shift", "dependence", "bias", "hellinger", "prior_sensitivity"}


def broken_calls(old, new):
    """The parameters through which a call that worked would now fail or mean something else."""
    now = {name: (kind, default) for name, kind, default in new}
    order = list(now)
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [kind for _, kind, _ in new]:
                yield f"{name} is gone"
            continue
        if kind == "POSITIONAL_ONLY" and position < len(new):
            name = order[position]
        if name not in now:
            yield f"{name} is gone"
            continue
        new_kind, new_default = now.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {new_kind}"
        if kind in POSITIONAL and order.index(name) != position:
            yield f"{name} has moved"
        if default is not None and new_default != default:
            yield f"{name} defaults to {new_default}, not {default}"
    for name, (kind, default) in now.items():
        if default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def differences(old, new, same, path=()):
    """Where `new` lacks a key of `old`, or has a value for which same(path, old, new) is false."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], same, (*path, key))
            else:
                yield f"{[*path, key]} is gone"
    elif isinstance(old, list) and isinstance(new, list) and path[-1] != "notes":
        if len(old) != len(new):
            yield f"{list(path)} had {len(old)} items, and has {len(new)}"
        for index, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(*pair, same, (*path, index))
    elif not same(path, old, new):
        yield f"{list(path)} was {old!r}, and is {new!r}"


def identical(path, old, new):
    return type(old) is type(new) and old == new


def same_figure(path, old, new):
    if path[-1] in PROSE:
        return old is None or type(old) is type(new)
    if type(old) is float and type(new) is float:
        floor = ACCURACY * (path[-1] in NEAR_ZERO)
        return math.isclose(old, new, rel_tol=ACCURACY, abs_tol=floor)
    return identical(path, old, new)


def same_unless_drawn(path, old, new):
    """Draws differ between platforms, so of what is made from them only the type is held."""
    if path[0] in ("rows", "priors") and "exact" not in path:
        drawn = isinstance(old, float) or path[-1] in ("divergences", "pymc")
        if drawn:
            return type(old) is type(new)
    return same_figure(path, old, new)
