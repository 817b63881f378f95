"""Whether a channel follows ``Scenario``'s formulas, for the tools that work from them.

Such a tool would otherwise give a subclass the answer for some other channel.
"""

from npradar.errors import InputError
from npradar.learn import Channel
from npradar.radar import Scenario


def overridden(scenario: Scenario, *names: str) -> list[str]:
    """Those of the named members that its class has changed, or has turned into fields."""
    kind = type(scenario)
    return [
        name
        for name in names
        if getattr(kind, name) is not getattr(Scenario, name) or name in kind.__dataclass_fields__
    ]


def require_model(channel: object, purpose: str, *names: str) -> Scenario:
    """The channel, provided that it is a Scenario which overrides none of the named members."""
    if not isinstance(channel, Scenario):
        raise InputError(f"{purpose} needs a Scenario as the channel, not a simulator")
    if changed := overridden(channel, *names):
        raise InputError(
            f"{purpose} assumes Scenario's own {' and '.join(changed)}, which "
            f"{type(channel).__name__} overrides"
        )
    return channel


def require_modelled(channel: Channel, purpose: str) -> Scenario:
    """The channel, provided that the covariances which it states are those of its echoes."""
    scenario = require_model(channel, purpose, "__call__", "draw", "noise_factor")
    # The clutter's draws and its stated covariance must change together, or else they disagree.
    for kind in type(scenario).__mro__:
        if len(own := {"draw_clutter", "clutter_covariance"} & vars(kind).keys()) == 2:
            break
        require_model(channel, purpose, *own)
    return scenario


def modelled(channel: Channel) -> Scenario | None:
    """The channel if ``require_modelled`` accepts it, or else None."""
    try:
        return require_modelled(channel, "")
    except InputError:
        return None
