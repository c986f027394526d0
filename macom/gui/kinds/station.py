"""A station in the editor."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from macom.gui.kinds.kind import EditorKind, Symbol, server, strokes, waiting_places
from macom.gui.kinds.reading import Reading, plain_reading
from macom.gui.kinds.station_dialog import StationDialog
from macom.gui.lettering import pen, plate, write
from macom.measures.results import ElementResult, Figures
from macom.modelworld.elements import Station
from macom.modelworld.expressions.wording import Parameters, number_in
from macom.modelworld.network.kinds.station import servers_and_places

_DRAWN = {"ps": "ps", "lcfs": "lcfs", "preemptive": "preemptive", "lcfs_preemptive": "preemptive"}


class StationEntry(EditorKind):
    hint = "Servers with waiting places: a queue or a trunk group"
    menu_name, key = "&Station", "2"
    light, dark = "#2f72cf", "#66a3f5"
    dialog = StationDialog
    corner_radius, mark_inset = 9, 2
    table_title, side_by_side = "Stations", True
    meanings = {
        "mean_number": "Customers in the station, on average over time",
        "mean_waiting": "Customers waiting, on average over time",
        "busy_servers": "Servers at work, on average over time",
        "utilisation": "Share of the servers at work, on average over time",
        "throughput": "Customers who leave after service, per time unit",
        "time_congestion": "Share of time in which the station would admit no customer",
        "call_congestion": "Share of offers that the station refuses",
        "p_wait": "Share of admitted customers who have to wait",
        "p_abandon": "Share of admitted customers who give up",
        "mean_wait": "Mean time that an admitted customer waits",
        "mean_sojourn": "Mean time that an admitted customer stays",
        "mean_return": "In a closed network, the mean time from leaving until coming back",
    }

    def symbol(self, station: Station, parameters: Parameters) -> Symbol:
        servers, places = servers_and_places(station, parameters)
        rule = _DRAWN.get(station.discipline, "")
        bulk = station.bulk is not None and number_in(station.bulk.most, parameters) != 1
        varying = servers is None
        if varying and number_in(station.capacity, parameters) == math.inf:
            places = math.inf
        return Symbol(
            "station",
            rule * (places != 0),
            2 if servers is None else servers,
            4 if places is None else places,
            bulk=bulk,
            varying=varying,
        )

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        waits = symbol.places > 0
        fork, middle = (6.0, 25.0) if waits else (-22.0, 0.0)
        rows = [0.0] if symbol.servers <= 1 else [-10.5, 10.5] if symbol.servers == 2 else [-15.0, 0.0, 15.0]
        radius = {1: 12.0, 2: 8.0, 3: 5.8}[len(rows)]
        join = 41.0 if waits else 22.0
        painter.setPen(pen(ink, 1.3))
        strokes(painter, [(0 if waits else -38, 0), (fork, 0)], [(join, 0), (max(join, 38), 0)])
        many = symbol.servers > 3
        for y in rows:
            if many and y == 0:
                if symbol.servers == math.inf:
                    write(painter, QPointF(middle, -0.5), "∞", ink, 17, bold=True)
                else:
                    for dy in (-4, 0, 4):
                        plate(painter, QRectF(middle - 1.1, dy - 1.1, 2.2, 2.2), ink, radius=1.1)
                continue
            style = Qt.PenStyle.DotLine if symbol.varying and y > 0 else Qt.PenStyle.SolidLine
            painter.setPen(pen(ink, 1.3, style))
            strokes(painter, [(fork, 0), (middle - radius - 4, y), (middle + radius + 4, y), (join, 0)])
            for behind in (0.5, 0.25) if symbol.bulk else ():
                server(painter, QPointF(middle + behind * radius, y - behind * radius), radius, 0, ink, paper)
            server(painter, QPointF(middle, y), radius, symbol.busy, ink, paper, style)
        if symbol.rule == "ps":
            # Customers lie side by side, as all are in service at once.
            painter.setPen(pen(ink, 1.5))
            painter.setBrush(paper)
            for top in (-12, -4, 4):
                painter.drawRect(QRectF(-36, top, 36, 8))
        elif waits:
            waiting_places(painter, symbol, 12, ink, paper)
        painter.setPen(pen(ink, 1.4))
        # An arrival leaps the queue: to its head, or on to a server.
        if symbol.rule == "lcfs" and waits:
            strokes(
                painter,
                [(-36, -16), (-32, -21), (-8, -21), (-4, -18), (-4, -13)],
                [(-7, -16), (-4, -13), (-1, -16)],
            )
        if symbol.rule == "preemptive" and waits:
            strokes(
                painter, [(-36, -16), (-32, -20), (3, -20), (10, -14)], [(5, -13.6), (10, -14), (9.4, -19)]
            )
        if symbol.bulk and waits:
            strokes(painter, [(-24, 16), (-24, 19), (0, 19), (0, 16)])

    def load(self, station: Station, figures: Figures, parameters: Parameters) -> float | None:
        servers = number_in(station.servers, parameters)
        load = None if servers in (0, math.inf) else figures.get("utilisation")
        # Servers that are there only while there is work, as in polling, are always busy.
        return None if servers is None and load is not None and load > 1 - 1e-9 else load

    def reading(self, result: ElementResult) -> Reading | None:
        return plain_reading("mean", result.figures.get("mean_number"))
