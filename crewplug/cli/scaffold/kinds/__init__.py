"""The plugins that `crewplug new-plugin` copies as text. They are modules so that the linters check them."""
