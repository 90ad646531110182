"""Drawings on the screen. Coordinates stay in SI units; only the axes' numbers take a prefix."""

import html
import math
from typing import Any

import numpy as np
from PySide6 import QtCore, QtGui, QtWidgets

# isort: split
import pyqtgraph as pg  # after PySide6, or it may choose another binding that is installed

from ..drawings import Band, Chart, Line, Picture, Range, Sheet
from ..scales import Quantity, quantity_text
from . import theme

_AXIS_WIDTH = 51  # pixels
_SETTLED = 0.04  # of the colour scale: by less than this it does not move, or it would flicker


def colour_of(line: Line) -> str:
    return theme.TEXT if line.style == "truth" else theme.LINES[line.colour % len(theme.LINES)]


class _Axis(pg.AxisItem):
    def __init__(self, side: str) -> None:
        self._quantity, self._label = Quantity("", ""), ""
        super().__init__(side, pen=theme.EDGE, textPen=theme.DIM, maxTickLength=3)
        font = QtGui.QFont()
        font.setPixelSize(10)
        self.setStyle(tickFont=font, maxTickLevel=0, maxTextLevel=0, hideOverlappingLabels=12)
        self.enableAutoSIPrefix(False)
        self.setHeight(34) if side == "bottom" else self.setWidth(_AXIS_WIDTH)
        self.extent: Range = (-math.inf, math.inf)
        """Beyond it there are no ticks."""

    def measure(self, quantity: Quantity) -> None:
        if quantity != self._quantity:
            self._quantity = quantity
            self.setRange(*self.range)

    def setRange(self, mn: float, mx: float) -> None:
        factor, label = self._quantity.scale(min(mn, mx), max(mn, mx))
        if label != self._label:
            self._label = label
            self.setLabel(
                f'<span style="font-size:11px">{html.escape(label)}</span>', color=theme.DIM
            )
            self.setScale(factor)
            self.resizeEvent()  # which centres the label
        super().setRange(mn, mx)
        if self.orientation != "bottom":
            self._make_room(mn, mx)

    def _make_room(self, low: float, high: float) -> None:
        """Long numbers must not run into the label."""
        for step, _ in self.tickSpacing(low * self.scale, high * self.scale, self.height()):
            digits = max(map(len, self.tickStrings([low, high], self.scale, step / self.scale)))
            if (width := max(_AXIS_WIDTH, 27 + 6 * digits)) != self.fixedWidth:
                self.setWidth(width)

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        """Steps of 1, 2 or 5, as close as their numbers can be read."""
        room = 50 if self.orientation == "bottom" else 26
        least = abs(maxVal - minVal) / max(size / room, 2.5)
        if not 0 < least < math.inf:
            return []
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(n * decade for n in (1, 2, 5, 10) if n * decade >= least), 0)]

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, Any]]:
        low, high = sorted(self.extent)
        levels = super().tickValues(minVal, maxVal, size)
        return [(step, [tick for tick in ticks if low <= tick <= high]) for step, ticks in levels]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        places = max(0, math.ceil(-math.log10(spacing * scale) - 1e-6))
        return [f"{value * scale:z.{places}f}".replace("-", "−") for value in values]


class _Canvas(pg.GraphicsLayoutWidget):
    """It follows its drawing until the user zooms or drags, and again after a double click."""

    def __init__(self, box: pg.ViewBox | None = None) -> None:
        super().__init__()
        self.setBackground(theme.CARD)
        self.setMinimumSize(120, 70)
        self.ci.setContentsMargins(0, 4, 4, 0)
        self.ci.setSpacing(6)
        self.box: Any = box or pg.ViewBox(enableMenu=False)
        self._x, self._y = _Axis("bottom"), _Axis("left")
        axes: dict[str, pg.AxisItem] = {"bottom": self._x, "left": self._y}
        self.plot: Any = pg.PlotItem(viewBox=self.box, axisItems=axes, enableMenu=False)
        self.ci.addItem(self.plot)
        self.plot.hideButtons()
        for axis in axes.values():
            axis.setZValue(-1000)  # the grid goes behind the data
        self.box.disableAutoRange()
        self.zoomed = False
        self.box.sigRangeChangedManually.connect(self._take_over)
        self._cursor = pg.InfiniteLine(pen=pg.mkPen(theme.DIM))
        self._cursor.setZValue(10)
        self._cursor.hide()
        self.box.addItem(self._cursor)

    def _take_over(self) -> None:
        self.zoomed = True

    def mouseDoubleClickEvent(self, event: QtGui.QMouseEvent) -> None:
        self.zoomed = False

    def frame(self, drawing: Chart | Picture) -> None:
        self._x.measure(drawing.x)
        self._y.measure(drawing.y)
        if not self.zoomed:
            self.box.setRange(xRange=drawing.x_range, yRange=drawing.y_range, padding=0)

    def mark(self, time: float | None) -> None:
        self._cursor.setVisible(time is not None)
        self._cursor.setValue(time or 0.0)


def _area(band: Band) -> QtGui.QPainterPath:
    path = QtGui.QPainterPath()
    known = np.flatnonzero(np.isfinite(band.x + band.low + band.high))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        x = np.append(band.x[run], band.x[run][::-1])
        path.addPath(pg.arrayToQPath(x, np.append(band.low[run], band.high[run][::-1])))
    return path


def _pen(line: Line, limits: Range) -> QtGui.QPen:
    if line.style == "truth":
        return pg.mkPen(colour_of(line), dash=[2, 5])
    # Wider than a pixel, a noisy line takes a hundred times as long to draw.
    smooth = np.nansum(np.abs(np.diff(line.y))) < 6 * (limits[1] - limits[0])
    return pg.mkPen(colour_of(line), width=1.6 if smooth else 1)


class _Stroke:
    """The items that show one line."""

    def __init__(self, box: Any, line: Line) -> None:
        colour = pg.mkColor(colour_of(line))
        self._band = QtWidgets.QGraphicsPathItem()
        self._line: Any
        if line.style == "points":
            self._line = pg.ScatterPlotItem(pen=None, brush=colour)
            self._band.setPen(pg.mkPen(colour))
        else:
            self._line = pg.PlotCurveItem()
            self._band.setPen(pg.mkPen(None))
            self._band.setBrush(QtGui.QColor(colour.red(), colour.green(), colour.blue(), 70))
        self._line.setZValue({"points": 1, "line": 2, "truth": 3}[line.style])
        self.items = self._band, self._line
        for item in self.items:
            box.addItem(item, ignoreBounds=True)

    def show(self, line: Line, limits: Range) -> None:
        # Qt takes very long over shapes that reach far beyond the screen.
        far = 100 * (limits[1] - limits[0])
        low, high = limits[0] - far, limits[1] + far
        y, path = line.y.clip(low, high), QtGui.QPainterPath()
        band = line.band and Band(line.band.x, *(edge.clip(low, high) for edge in line.band[1:]))
        if line.style == "points":
            known = np.isfinite(y)
            self._line.setData(line.x[known], y[known], size=7 if known.sum() < 60 else 2.5)
            if band and (known := np.isfinite(band.x + band.low)).any():
                ends = np.column_stack([band.low, band.high])[known].ravel()
                path = pg.arrayToQPath(band.x[known].repeat(2), ends, "pairs")
        else:
            self._line.setData(line.x, y, connect="finite", antialias=True, pen=_pen(line, limits))
            path = _area(band) if band else path
        self._band.setPath(path)


class ChartCanvas(_Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.plot.showGrid(True, True, 0.45)
        self._strokes: dict[tuple[int, str, int], _Stroke] = {}

    def display(self, chart: Chart) -> None:
        self.frame(chart)
        before, self._strokes = self._strokes, {}
        for place, line in enumerate(chart.lines):
            key = place, line.style, line.colour
            self._strokes[key] = before.pop(key, None) or _Stroke(self.box, line)
            self._strokes[key].show(line, chart.y_range)
        for item in (item for stroke in before.values() for item in stroke.items):
            self.box.removeItem(item)


class PictureCanvas(_Canvas):
    def __init__(self, box: pg.ViewBox | None = None) -> None:
        super().__init__(box)
        self.image: Any = pg.ImageItem(axisOrder="row-major")
        self._ground = QtWidgets.QGraphicsRectItem()  # seen where a view has no values
        self._ground.setPen(pg.mkPen(None))
        self._ground.setBrush(pg.mkBrush(theme.EDGE))
        self.box.addItem(self._ground)
        self.box.addItem(self.image)
        self._scale = _Axis("right")
        self._ramp: Any = pg.ImageItem(np.arange(256, dtype=np.uint8)[None, :])
        self._bar: Any = pg.ViewBox(enableMouse=False, enableMenu=False)
        self._bar.setFixedWidth(10)
        self._bar.addItem(self._ramp)
        self._bar.setRange(xRange=(0, 1), yRange=(0, 256), padding=0)
        self.plot.layout.setColumnFixedWidth(3, 6)
        self.plot.layout.addItem(self._bar, 2, 4)
        self.plot.layout.addItem(self._scale, 2, 5)
        self.picture: Picture | None = None
        self.levels: Range = (0.0, 0.0)
        self.held = False
        """The colour scale stays as it is."""
        self._pointer: QtCore.QPointF | None = None
        self.scene().sigMouseMoved.connect(self._point)  # pyright: ignore[reportAttributeAccessIssue]

    def _point(self, position: QtCore.QPointF) -> None:
        self._pointer = position

    def leaveEvent(self, ev: QtCore.QEvent) -> None:
        self._pointer = None

    def display(self, picture: Picture) -> None:
        before, self.picture = self.picture, picture
        fresh = before is None or before.value != picture.value
        if fresh:
            colours: Any = pg.colormap.get(picture.colour_map)
            for item in (self.image, self._ramp):
                item.setLookupTable(colours.getLookupTable(nPts=256))
            self._scale.measure(picture.value)
            self.box.invertY(picture.spatial)
            self.box.setAspectLocked(picture.to_scale)
            if picture.spatial:
                self._x.extent, self._y.extent = picture.x_range, picture.y_range
        moved = np.abs(np.subtract(picture.levels, self.levels)).max()
        if fresh or (not self.held and moved > _SETTLED * (self.levels[1] - self.levels[0])):
            self.levels = picture.levels
            self._scale.setRange(*self.levels)
        self.image.setImage(picture.values, levels=self.levels)
        (left, right), (top, bottom) = picture.x_range, picture.y_range
        self.image.setRect(left, top, right - left, bottom - top)
        if picture.spatial:
            self._ground.setRect(left, top, right - left, bottom - top)
        self.frame(picture)

    def reading(self) -> str:
        """The value under the mouse, if it is over the picture."""
        if self._pointer is None or (picture := self.picture) is None:
            return ""
        pixel = self.image.mapFromScene(self._pointer)
        row, column = math.floor(pixel.y()), math.floor(pixel.x())
        if not (0 <= row < picture.values.shape[0] and 0 <= column < picture.values.shape[1]):
            return ""
        text = value_text(float(picture.values[row, column]), picture.value.unit)
        return f"{text} at {row}, {column}" if picture.spatial else text


def value_text(value: float, unit: str) -> str:
    if unit in ("°C", "K") and math.isfinite(value):
        return f"{value:z.2f} {unit}"
    return quantity_text(value, unit)


class SheetCanvas(QtWidgets.QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setShowGrid(False)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.ClickFocus)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setSectionResizeMode(
            QtWidgets.QHeaderView.ResizeMode.ResizeToContents
        )
        self.horizontalHeader().setStretchLastSection(True)
        self._sheet: Sheet | None = None

    def display(self, sheet: Sheet) -> None:
        if sheet == self._sheet:
            return
        self._sheet = sheet
        self.horizontalHeader().setVisible(bool(sheet.heads))
        self.setColumnCount(len(sheet.heads) or 2)
        self.setRowCount(len(sheet.rows))
        self.setHorizontalHeaderLabels([head.replace(" (", "\n(") for head in sheet.heads])
        for row, cells in enumerate(sheet.rows):
            for column, cell in enumerate(cells):
                item = QtWidgets.QTableWidgetItem(cell)
                if sheet.heads:
                    item.setTextAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
                elif not column:
                    item.setForeground(pg.mkColor(theme.DIM))
                self.setItem(row, column, item)
