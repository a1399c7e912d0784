"""Components as a railway network, which knows no earthquake. `build.build_network` is the entry.

docs/development.md has a drawing of the terms, and names the module that makes each.
"""
