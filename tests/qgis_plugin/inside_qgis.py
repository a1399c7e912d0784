"""Runs in the Python of QGIS: installs the zip, and then runs the statements that arrive on standard input."""

import json
import os
import sys
import traceback
from pathlib import Path

import qgis.core
import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
os.dup2(2, 1)
app = QgsApplication([], True)
app.initQgis()
sys.path += [f"{QgsApplication.pkgDataPath()}/python", f"{QgsApplication.pkgDataPath()}/python/plugins"]

from processing.core.Processing import Processing  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402
from processing.gui.Postprocessing import handleAlgorithmResults  # noqa: E402
from processing.tools.dataobjects import createContext  # noqa: E402
from pyplugin_installer.unzip import unzip  # noqa: E402

project = QgsProject.instance()


def install(archive):
    """The steps of Install from ZIP, without its window."""
    folder = Path(QgsApplication.qgisSettingsDirPath(), "python", "plugins")
    folder.mkdir(parents=True)
    unzip(archive, str(folder))
    sys.path.insert(0, str(folder))
    qgis.utils.plugin_paths = [str(folder)]
    qgis.utils.updateAvailablePlugins()
    [name] = qgis.utils.available_plugins
    assert qgis.utils.loadPlugin(name) and qgis.utils.startPlugin(name)


class Log(QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__(False)
        self.lines, self.cancel_at = {"errors": [], "warnings": [], "steps": [], "summary": []}, cancel_at
        self.percents = []
        self.progressChanged.connect(self.percents.append, qgis.PyQt.QtCore.Qt.ConnectionType.DirectConnection)

    def reportError(self, text, fatalError=False):
        self.lines["errors"].append(text)

    def pushWarning(self, text):
        self.lines["warnings"].append(text)

    def pushConsoleInfo(self, text):
        self.lines["summary"].append(text)

    def setProgressText(self, text):
        self.lines["steps"].append(text)
        if self.cancel_at and self.cancel_at in text:
            self.cancel()


def run(algorithm, cancel_at="", **values):
    """As the dialog does: in another thread, and then the results are loaded in this one."""
    if isinstance(algorithm, str):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"georail:{algorithm}")
    log, outputs = Log(cancel_at), {}
    context = createContext(log)
    is_valid, refusal = algorithm.checkParameterValues(values, context)
    if not is_valid:
        log.reportError(refusal)
    elif not (task := QgsProcessingAlgRunnerTask(algorithm, values, context, log)).isCanceled():
        waiting = QEventLoop()
        task.executed.connect(lambda _, found: (outputs.update(found), waiting.quit()))
        QgsApplication.taskManager().addTask(task)
        waiting.exec()
        percents = list(log.percents)
        handleAlgorithmResults(algorithm, context, log)
        log.percents = percents
    texts = {name: value for name, value in outputs.items() if isinstance(value, str)}
    return {**log.lines, "outputs": texts, "percents": log.percents}


def add(source, name="layer", provider="ogr"):
    layer = (QgsRasterLayer if provider == "gdal" else QgsVectorLayer)(source, name, provider)
    assert layer.isValid(), source
    return project.addMapLayer(layer)


def selected(layer, ids):
    layer.selectByIds(ids)
    return qgis.core.QgsProcessingFeatureSourceDefinition(layer.id(), True)


def use_program(path):
    ProcessingConfig.setSettingValue("GEORAIL_PROGRAM", path)


Processing.initialize()
install(sys.argv[1])
# Settings that suit only this Python, GDAL and PROJ, as in QGIS for Windows and macOS.
os.environ.update(PYTHONHOME="/in/qgis", PYTHONPATH="/in/qgis", GDAL_DATA="/in/qgis", GDAL_SKIP="GPKG")
os.environ["PROJ_DATA"] = os.environ["PROJ_LIB"] = os.pathsep.join(qgis.core.QgsProjUtils.searchPaths())

for request in sys.stdin:
    statements, given = json.loads(request)
    names = {**vars(qgis.core), **globals(), **given, "answer": None}
    try:
        exec(statements, names)
        reply = json.dumps([names["answer"], ""])
    except Exception:
        reply = json.dumps([None, traceback.format_exc()])
    print(reply, file=answers, flush=True)
os._exit(0)
