"""The plugin, its place in the Processing Toolbox, and its one setting."""

from __future__ import annotations

from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import Algorithm
from .form import read_installation
from .process import SETTING, SETTING_LABEL


class Plugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        """`qgis_process` calls only this."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider.id())
            self.provider = None


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.installation = read_installation()

    def id(self) -> str:
        return "georail"

    def name(self) -> str:
        return "georail"

    def versionInfo(self) -> str:
        return self.installation.version

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def load(self) -> bool:
        setting = Setting(
            self.name(), SETTING, SETTING_LABEL, "", valuetype=Setting.FILE, placeholder=self.installation.python
        )
        setting.read()
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(setting)
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.settings.pop(SETTING, None)

    def loadAlgorithms(self) -> None:
        for form in self.installation.forms:
            self.addAlgorithm(Algorithm(form, self.installation))
