"""The Processing plugin for QGIS: its forms, its zip, and in `plugin/` the code that runs inside QGIS."""
