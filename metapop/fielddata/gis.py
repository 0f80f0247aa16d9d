"""A layer of points or polygons from GeoJSON, a GeoPackage or a shapefile, zipped or not."""

import io
import math
import tempfile
import warnings
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NoReturn

import numpy as np

from metapop.errors import InputError, some, suggest
from metapop.fielddata import account
from metapop.fielddata.formats import GIS_SUFFIXES, gis_suffix
from metapop.fielddata.sheet import MISSING, Row, error_in, is_number
from metapop.fielddata.text import encoding_of, folded, read_bytes
from metapop.model.landscape import MAX_PATCHES

MAX_MB = 500
AREA = "$area"  # the column that holds each polygon's area
_BESIDE = (".shx", ".dbf", ".prj", ".cpg")


class Layer:
    """Its attributes, as the rows of a table, and its `shapes`."""

    def __init__(self, path: Path, name: str | None) -> None:
        self.path = path
        try:
            import pyogrio

            from metapop.fielddata.shapes import Shapes
        except ImportError:
            raise self.error(
                "GIS files need pyogrio, Shapely and pyproj. Install metapop with its extra "
                "`gis`, or export the patches as CSV."
            ) from None
        # GDAL sees only a copy with a plain name, so that no part of a path is taken for an option.
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            copy, name = self._copy(Path(folder), name)
            try:
                layers = [own for own, kind in pyogrio.list_layers(copy) if kind]
                layer = self._choose(layers, name) if name or copy.suffix == ".gpkg" else layers[0]
                meta, _, wkb, columns = pyogrio.raw.read(
                    copy, layer=layer, max_features=MAX_PATCHES + 1
                )
            except (RuntimeError, UnicodeError, IndexError) as problem:
                reason = str(problem).replace(str(copy), path.name).split(";")[0][:200]
                raise self.error(
                    f"This GIS file cannot be read ({reason}). Export it again."
                ) from None
        if not 0 < len(wkb) <= MAX_PATCHES:
            raise self.error(f"It must hold 1 to {MAX_PATCHES} patches. Check the layer.")
        self.shapes = Shapes(wkb, meta["crs"], self)
        self.header = [_as_text(field) for field in meta["fields"]]
        if self.shapes.areas is not None:
            self.header, columns = [*self.header, AREA], [*columns, self.shapes.areas]
        self.rows = [Row(k + 1, [_as_text(own[k]) for own in columns]) for k in range(len(wkb))]

    def error(self, message: str, row: Row | None = None) -> InputError:
        return error_in(self.path, message, row)

    def value(self, cell: str, row: Row, what: str) -> float:
        if cell.lower() in MISSING:
            return math.nan
        if not is_number(cell) or "," in cell:
            raise self.error(f"{what} is '{cell[:60]}'. Make the field a number.", row)
        return float(cell.replace("−", "-"))

    def no_area(self) -> NoReturn:
        raise self.error(f"Points have no area. Set capacity to one of: {some(self.header, 20)}.")

    def _choose(self, names: list[str], wanted: str | None) -> str:
        chosen = [name for name in names if wanted is None or folded(name) == folded(wanted)]
        if len(chosen) != 1:
            mend = suggest(wanted, names) if wanted else f"Set layer to one of: {some(names, 20)}."
            raise self.error(
                f"It has {f'no layer {wanted!r}' if wanted else f'{len(names)} layers'}. {mend}"
            )
        account.say(self.path, f"layer '{chosen[0]}'")
        if others := [name for name in names if name != chosen[0]]:
            account.say(self.path, f"other layers: {some(account.quoted(others), 20)}")
        return chosen[0]

    def _copy(self, folder: Path, name: str | None) -> tuple[Path, str | None]:
        data = read_bytes(self.path, MAX_MB)
        if data.startswith(b"PK"):
            data, beside, name = self._unzip(data, name)
        else:
            files = (
                f for f in self.path.parent.iterdir() if folded(f.stem) == folded(self.path.stem)
            )
            beside = {
                f.suffix.lower(): read_bytes(f, MAX_MB)
                for f in files
                if f.suffix.lower() in _BESIDE
            }
        if not (suffix := gis_suffix(data)):
            raise self.error("This GIS file is damaged. Export it again.")
        if suffix == ".geojson":
            data = data.decode(encoding_of(data, self.path)).encode()
        if suffix == ".shp":
            for missing in (end for end in (".shx", ".dbf") if end not in beside):
                raise self.error(f"The shapefile's {missing} is missing. Put it beside the .shp.")
            for end, content in beside.items():
                (folder / f"layer{end}").write_bytes(content)
        (copy := folder / f"layer{suffix}").write_bytes(data)
        return copy, None if suffix != ".gpkg" and folded(name or "") == folded(
            self.path.stem
        ) else name

    def _unzip(self, data: bytes, name: str | None) -> tuple[bytes, dict[str, bytes], str | None]:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MAX_MB * 1e6:
                    raise self.error(f"It unpacks to over {MAX_MB} MB. Simplify the shapes.")
                files = {PurePosixPath(n): n for n in archive.namelist() if "/._" not in f"/{n}"}
                layers = {f.stem: f for f in files if f.suffix.lower() in GIS_SUFFIXES}
                if len(layers) > 1 or folded(name or "") in map(folded, layers):
                    layers = {"": layers[self._choose(list(layers), name)]}
                    name = None
                (main,) = layers.values()
                own = (f for f in files if f.with_suffix("") == main.with_suffix(""))
                beside = {
                    f.suffix.lower(): archive.read(files[f])
                    for f in own
                    if f.suffix.lower() in _BESIDE
                }
                return archive.read(files[main]), beside, name
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
            raise self.error("The zip archive is damaged or locked. Unpack it.") from None


def _as_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return (
            ""
            if math.isnan(value)
            else str(int(value))
            if value.is_integer()
            else repr(float(value))
        )
    text = "" if value is None else str(value).strip()
    with suppress(
        UnicodeError
    ):  # a shapefile without a .cpg is taken for Latin-1, but may be UTF-8
        text = text.encode("latin-1").decode()
    return text
