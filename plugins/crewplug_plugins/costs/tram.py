"""Van Dockum's penalties (section 4.2): `minimal-change`, with 0 for each weight that the thesis lacks."""

from crewplug.api import CostModel
from crewplug_plugins.costs import minimal_change
from crewplug_plugins.costs.concessions import Weight


class Weights(minimal_change.Weights):
    changed_duty: Weight = 0
    """This is charged once for each changed duty, even if it is left with no tasks."""
    standby_used: Weight = 0
    """This is charged once for each changed standby duty that has work."""
    transfer: Weight = 0
    """This is charged for each transfer to a task from `now` on, and for a transfer home at a duty's end."""


MODEL = CostModel(
    "tram",
    "uncovered pieces, new pieces, vehicle changes and overtime, after van Dockum",
    api_version=1,
    terms=minimal_change.terms,
    options=Weights,
)
