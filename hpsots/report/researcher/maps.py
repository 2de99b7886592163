"""Draw a stored design's map as SVG, with a tooltip on every pipe and node."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from hpsots.model.assets.pipes import NEW, Option
from hpsots.model.decisions import KEEP
from hpsots.model.display import Unit
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.report.colours import ACTION_COLOURS, MAP_COLOURS, band_scale, size_scale
from hpsots.report.drawing import Picture, xml_safe
from hpsots.report.plane import SIDE, plane_of
from hpsots.report.researcher.options import stored_options
from hpsots.report.researcher.units import units_of
from hpsots.report.templates import render
from hpsots.store.analyses import Geometry

_WIDTH = 480
_MARGIN = 22
_MOST_TOOLTIPS = 15_000


class _Stroke(NamedTuple):
    """A _Stroke is a line through these nodes, or a dot on a single node."""

    nodes: list[int]
    colour: str
    width: float
    tooltip: str = ""


def design_maps(problem: dict[str, Any], design: dict[str, Any], critical: str) -> list[Picture]:
    """Return the maps of diameters and of pressures of a stored run. `critical` is the ID of the junction to ring."""
    svg_map = _SvgMap(_stored_geometry(problem), critical)
    units = units_of(problem)
    diameters = svg_map.of_diameters(design["diameters_mm"], stored_options(problem, design), units.size)
    pressures = svg_map.of_pressures(design["pressures_m"], units.pressure)
    return [
        Picture("map-diameters", f"Diameters of the best design. {svg_map.key}", diameters),
        Picture("map-pressures", f"Lowest pressure at each junction. {svg_map.key}", pressures),
    ]


def _stored_geometry(problem: dict[str, Any]) -> Geometry:
    """Return the geometry of a problem's record, which has no vertices and does not say what a source or device is."""
    nodes, links = problem["node_ids"], problem["link_ids"]
    return Geometry(
        node_ids=nodes,
        node_kinds=["junction" if node < problem["junction_count"] else "source" for node in range(len(nodes))],
        coordinates=problem["coordinates"],
        link_ids=links,
        link_kinds=["pipe" if link < len(problem["lengths_m"]) else "device" for link in range(len(links))],
        link_nodes=problem["link_nodes"],
        vertices=[[] for _ in links],
        crs=None,
    )


class _SvgMap:
    def __init__(self, geometry: Geometry, critical: str) -> None:
        self._geometry = geometry
        self._critical = critical
        plane = plane_of(geometry)
        across, up = np.array(plane.points).T * (_WIDTH - 2 * _MARGIN) / SIDE
        self._height = round(up.max() + 2 * _MARGIN)
        self._pixels = np.c_[across + (_WIDTH - across.max()) / 2, self._height - _MARGIN - up].round(1).tolist()
        self._has_tooltips = len(geometry.link_ids) <= _MOST_TOOLTIPS
        self._thickness = float(np.clip(22 / np.sqrt(len(geometry.link_ids)), 0.3, 2))
        self.key = "Squares are sources; the ring marks the junction with the least pressure to spare."
        if plane.is_computed:
            self.key += " The layout is computed, since the model lacks coordinates."
        if not self._has_tooltips:
            self.key += " Too many pipes to show values on hover."

    def of_diameters(self, own_mm: list[float], options: list[Option], unit: Unit) -> str:
        thinnest = unit.of(LEAST_PIPE_MM)
        # Rounded, since an existing 6 inches and a listed 6 inches differ in the last bit.
        bores = [round(unit.of(option.diameter_mm or own), 2) for option, own in zip(options, own_mm, strict=True)]
        bought = [bore for bore, option in zip(bores, options, strict=True) if option.action != KEEP]
        scale = size_scale(bore for bore in bought if bore >= thinnest)
        largest = max(bought, default=0)
        legend = dict(zip(scale.labels, scale.colours, strict=True))
        strokes = []
        for link, (name, nodes) in enumerate(zip(self._geometry.link_ids, self._geometry.link_nodes, strict=True)):
            width = 1.0
            if self._geometry.link_kinds[link] == "device":
                colour, tooltip = MAP_COLOURS["device"], f"Pump or valve {name}"
            elif bores[link] < thinnest:
                colour = legend["not laid"] = ACTION_COLOURS["not laid"]
                tooltip = f"Pipe {name}: not laid"
            elif options[link].action == KEEP:
                colour = legend["existing"] = ACTION_COLOURS[KEEP]
                tooltip = f"Pipe {name}: {bores[link]:g} {unit.name}, existing"
            else:
                colour, width = scale.colour_of(bores[link]), 1 + 3 * bores[link] / largest
                action = "" if options[link].action == NEW else f", {options[link].action}"
                tooltip = f"Pipe {name}: {bores[link]:g} {unit.name}{action}"
            strokes.append(_Stroke(nodes, colour, width, tooltip))
        return self._svg(strokes, f"Diameter ({unit.name})", legend)

    def of_pressures(self, pressures_m: list[float], unit: Unit) -> str:
        pressures = [round(unit.of(own), 2) for own in pressures_m]  # or 19.9999 would count as under 20
        scale = band_scale(pressures, is_low_worse=True)
        strokes = [_Stroke(nodes, MAP_COLOURS["faint"], 0.8) for nodes in self._geometry.link_nodes]
        for node in np.argsort(pressures)[::-1]:  # the lowest last, so that they lie on top
            tooltip = f"Junction {self._geometry.node_ids[node]}: {pressures[node]:.2f} {unit.name}"
            strokes.append(_Stroke([node], scale.colour_of(pressures[node]), 5.5, tooltip))
        return self._svg(strokes, f"Pressure ({unit.name})", dict(zip(scale.labels, scale.colours, strict=True)))

    def _svg(self, strokes: list[_Stroke], title: str, legend: dict[str, str]) -> str:
        # By colour and width, and then by tooltip, so that all strokes without a tooltip make one path.
        layers: dict[tuple[str, float], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for nodes, colour, width, tooltip in strokes:
            path = "M" + "L".join(f"{x} {y}" for x, y in (self._pixels[node] for node in nodes))
            layer = layers[colour, round(width * self._thickness, 2)]
            layer[xml_safe(tooltip) if self._has_tooltips else ""].append(path if nodes[1:] else f"{path}h.1")
        names = self._geometry.node_ids
        sources = [node for node, kind in enumerate(self._geometry.node_kinds) if kind == "source"]
        return render(
            "researcher/map.svg",
            width=_WIDTH,
            height=self._height,
            layers=layers,
            sources=[(*self._pixels[node], xml_safe(names[node])) for node in sources],
            critical=(*self._pixels[names.index(self._critical)], xml_safe(self._critical)),
            colours=MAP_COLOURS,
            title=title,
            legend=legend,
        )
