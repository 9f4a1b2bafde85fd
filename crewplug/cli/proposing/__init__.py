"""`crewplug init --from`: proposes rules, canteens and transfer times that a schedule's duties keep."""
