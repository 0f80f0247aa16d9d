"""The geometry of a GIS layer, in metres wherever its coordinate system is known."""

from typing import Any

import numpy as np
import pyproj
import shapely

from metapop.fielddata import account
from metapop.fielddata.sheet import Row
from metapop.model.links import Array

DISTORTION = (
    0.01  # above it, as in Web Mercator, a projection's lengths are not those on the ground
)


class Shapes:
    """`centres` are longitudes and latitudes if `on_globe`. `flat` are the shapes on a plane."""

    def __init__(self, wkb: np.ndarray, crs: str | None, layer: Any) -> None:
        shapes = shapely.force_2d(shapely.from_wkb(wkb, on_invalid="ignore"))
        shapes[shapely.is_empty(shapes)] = None
        sizes = shapely.get_dimensions(shapes)
        points = (sizes == 0) & (shapely.get_num_geometries(shapes) == 1)
        for k in np.flatnonzero((sizes >= 0) & (sizes != 2) & ~points).tolist():
            raise layer.error(
                "A patch must be a point or a polygon. Mend or delete it.", Row(k + 1, [])
            )
        if sizes.max() < 0:
            raise layer.error("It has no points or polygons. Check the layer.")
        shapes = shapely.make_valid(shapes)
        system, self.known, self.on_globe = crs and pyproj.CRS(crs), False, False
        if system and system.geodetic_crs and "undefined" not in system.name.lower():
            self.known = True
            shapes, back = self._on_the_ground(shapes, system, layer)
        account.say(
            layer.path,
            f"coordinates in {system.name}"
            if system and self.known
            else "no coordinate system, so lengths are in the file's unit",
        )
        self.flat, centres = shapes, shapely.centroid(shapes)
        self.centres = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        if self.on_globe:
            self.centres = np.column_stack(back(*self.centres.T))
        self.areas = (
            np.where(sizes == 2, shapely.area(shapes), np.nan) if sizes.max() == 2 else None
        )

    def gaps(self, rows: np.ndarray, reach: float) -> Array:
        """The distances between the shapes' edges. Those beyond `reach` count as infinite."""
        own = self.flat[rows]
        i, j = shapely.STRtree(own).query(own, "dwithin", reach)
        i, j, gaps = i[i <= j], j[i <= j], np.full((len(own),) * 2, np.inf)
        gaps[i, j] = gaps[j, i] = shapely.distance(own[i], own[j])
        return gaps

    def _on_the_ground(
        self, shapes: np.ndarray, system: pyproj.CRS, layer: Any
    ) -> tuple[np.ndarray, Any]:
        """The shapes in metres, and the way back to degrees from an equal-area map about them."""
        to_degrees = pyproj.Transformer.from_crs(system, "OGC:CRS84", always_xy=True).transform
        lon, lat = to_degrees(*shapely.get_coordinates(shapes).T)
        if not (np.all(abs(lon) <= 360) and np.all(abs(lat) <= 90)):
            raise layer.error(
                f"Its coordinates do not fit its coordinate system, {system.name}. "
                "Assign the right one in a GIS, and export it again."
            )
        middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean())), lat.mean()
        local = pyproj.Proj(proj="laea", lon_0=middle[0], lat_0=middle[1], ellps="WGS84")
        if system.is_projected:
            unit, (x, y) = (
                system.axis_info[0].unit_conversion_factor,
                shapely.get_coordinates(shapes)[0],
            )
            step = np.array(local(*to_degrees(x + np.array([0, 1, 0]), y + np.array([0, 0, 1]))))
            if np.all(abs(np.hypot(*(step[:, 1:] - step[:, :1])) / unit - 1) < DISTORTION):
                return shapely.transform(shapes, lambda xy: unit * xy), None
        self.on_globe = True
        flat = shapely.transform(shapes, lambda xy: np.column_stack(local(*to_degrees(*xy.T))))
        return flat, lambda x, y: local(x, y, inverse=True)
