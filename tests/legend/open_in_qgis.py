"""Opens files as QGIS does when they are dropped on it. This script runs under the Python that QGIS was built for.

For each file it prints the legend, and draws the layer into FILE.png and the legend into FILE.legend.png.
"""

import json
import sys
import tempfile

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage, QPainter

DOTS_PER_MM = 4
VECTOR_SIZE = QSize(300, 300)


def open_layer(path):
    if path.endswith((".gpkg", ".geojson")):
        return core.QgsVectorLayer(path, path, "ogr")
    return core.QgsRasterLayer(path, path, "gdal")


def draw_layer(layer, path):
    """Draw a layer on a transparent ground, and a raster pixel for pixel."""
    is_raster = isinstance(layer, core.QgsRasterLayer)
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    settings.setOutputSize(QSize(layer.width(), layer.height()) if is_raster else VECTOR_SIZE)
    settings.setExtent(layer.extent())
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)


def draw_legend(model, path):
    renderer = core.QgsLegendRenderer(model, core.QgsLegendSettings())
    size = (renderer.minimumSize() * DOTS_PER_MM).toSize().boundedTo(QSize(1000, 1000))
    image = QImage(size, QImage.Format_ARGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    context = core.QgsRenderContext.fromQPainter(painter)
    painter.scale(DOTS_PER_MM, DOTS_PER_MM)
    renderer.drawLegend(context)
    painter.end()
    image.save(path)


def look_at(path):
    """Draw a file, and return the label and the colour of each entry in its legend."""
    layer = open_layer(path)
    assert layer.isValid(), path
    draw_layer(layer, f"{path}.png")
    if isinstance(layer, core.QgsVectorLayer):
        return [[item.label(), item.symbol().color().name()] for item in layer.renderer().legendSymbolItems()]
    tree = core.QgsLayerTree()
    tree.addLayer(layer)
    draw_legend(core.QgsLayerTreeModel(tree), f"{path}.legend.png")
    return [[label, colour.name()] for label, colour in layer.renderer().legendSymbologyItems()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        application = core.QgsApplication([], True, profile)
        application.initQgis()
        print(json.dumps({path: look_at(path) for path in sys.argv[1:]}))
        application.exitQgis()
