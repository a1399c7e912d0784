"""The command that writes the plugin for QGIS."""

from georail.cli import railway
from georail.cli.command import OPTIONS, Given, command


@command()
def qgis_plugin(given: Given) -> None:
    """Write a plugin that runs this installation of georail from the Processing Toolbox of QGIS."""
    from georail.qgis_plugin.archive import write_plugin
    from georail.qgis_plugin.forms import form_of

    commands = (railway.inventory, railway.scenario, railway.simulate, railway.annual)
    path = write_plugin(given.out, [form_of(one.__name__, one.__doc__ or "", OPTIONS[one]) for one in commands])
    if not given.quiet:
        print(f"Wrote {path}\nIn QGIS, choose it under Plugins, Manage and Install Plugins, Install from ZIP.")
