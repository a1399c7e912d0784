"""Components as a railway network, which knows no earthquake. `build.build_network` is the entry.

track -> joins -> formations -> layout -> stations -> connectivity. docs/development.md has a drawing of the terms.
"""
