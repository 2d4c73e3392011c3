"""The latest day's maps, and each state's page of all its health regions and towns, worst first."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from epiboletim.forecasting.data.regions import Kind, Region
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.charts.maps import layer_map
from epiboletim.reports.charts.svg import svg_of
from epiboletim.reports.sheets import Layer, Sheet, layers_of
from epiboletim.reports.site.rendering import Files, render
from epiboletim.reports.site.values import Entry, MapFigure
from epiboletim.reports.theme.jinja import macros, plain

NUMBERED = 10  # places that bear their position on a map
Sheets = Callable[[str], Mapping[Kind, Sheet]]  # of an area


def drawn_maps(
    operator: Operator, monitor: str, layers: Sequence[Layer], area: str | None = None
) -> tuple[Files, tuple[MapFigure, ...]]:
    words, files, figures = macros(operator, "ranking.html"), {}, []
    for layer in (layer for layer in layers if layer.mappable):
        path, drawing = f"{monitor}/{paths.map_file(layer.kind, area)}", layer_map(layer, operator, NUMBERED)
        files[path] = svg_of(drawing)
        texts = plain(words.finding(layer)), plain(words.map_text(layer))
        figures.append(MapFigure(path, layer.kind, *texts, round(drawing.width), round(drawing.height)))
    return files, tuple(figures)


def widest_layers(entries: Sequence[Entry], sheets: Sheets) -> Sequence[Layer]:
    """What a monitor's own page maps: the states, or else the smallest area that holds all its other places."""
    states = [entry.summary for entry in entries if entry.summary.region.kind == "state"]
    if len(states) > 1:
        return layers_of(states, sheets(states[0].region.parent or ""))
    inner = [entry.summary for entry in entries if entry.summary.region.state]
    regions = [place.region for place in inner]
    for areas in ({region.health_region or region.id for region in regions}, {region.state for region in regions}):
        if len(areas) == 1:
            return layers_of(inner, sheets(areas.pop() or ""))
    return ()


def ranking_pages(operator: Operator, publication: Publication, entries: Sequence[Entry], sheets: Sheets) -> Files:
    known = {entry.summary.region.id: entry.summary.region for entry in entries}
    published = {entry.summary.region.id for entry in entries if entry.rendered}
    by_state = defaultdict(list)
    for summary in (entry.summary for entry in entries):
        if summary.region.state:
            by_state[summary.region.state].append(summary)
    files: Files = {}
    for state, places in by_state.items():
        layers = layers_of(places, sheets(state))
        maps, figures = drawn_maps(operator, publication.monitor, layers, state)
        files |= maps | render(
            operator,
            "state.html",
            f"{publication.monitor}/{paths.ranking_page(state)}",
            publication,
            state=known.get(state) or Region(state, state, "state"),
            layers=layers,
            figures=figures,
            published=published,
        )
    return files
