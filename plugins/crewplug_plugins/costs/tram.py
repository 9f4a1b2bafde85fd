"""Van Dockum's penalties (section 4.2): those of `minimal-change`, less the ones that the thesis lacks."""

from crewplug.api import CostModel
from crewplug_plugins.costs import minimal_change
from crewplug_plugins.costs.concessions import Weight


class Weights(minimal_change.Weights):
    changed_duty: Weight = 0
    """Once for each changed duty."""
    standby_used: Weight = 0
    """Once for each changed standby duty that has work."""
    transfer: Weight = 0
    """For each transfer into a task from `now` on, and for a closing transfer."""


MODEL = CostModel(
    "tram",
    "uncovered pieces, new pieces, vehicle changes and overtime, after van Dockum",
    api_version=1,
    terms=minimal_change.terms,
    options=Weights,
)
