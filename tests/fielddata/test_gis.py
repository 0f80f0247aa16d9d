"""Two made-up square ponds, 100 and 200 m wide, whose centres are 450 m apart."""

import sys
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from metapop import InputError, read_landscape

SQUARES = [shapely.box(-50, -50, 50, 50), shapely.box(350, -100, 550, 100)]
GROUND = "+proj=aeqd +lon_0=-122.4 +lat_0=37.8 +ellps=WGS84"


def save(path, crs="EPSG:32610", shapes=SQUARES, **options):
    move = pyproj.Transformer.from_crs(GROUND, crs, always_xy=True).transform
    moved = shapely.transform(shapes, lambda xy: np.column_stack(move(*xy.T)))
    fields = [np.array(["Étang", "Mühle"], object), np.array([3, 6])]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path,
        shapely.to_wkb(moved),
        fields,
        ["name", "pairs"],
        geometry_type=kind,
        crs=crs,
        **options,
    )
    return path


def distance(land):
    return -300 * np.log(land.M[0, 1])


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
@pytest.mark.parametrize("crs", ["EPSG:32610", "EPSG:4326", "EPSG:3857", "EPSG:2227"])
def test_lengths_are_metres_on_the_ground(tmp_path, suffix, crs):
    """In UTM, degrees, Web Mercator and feet."""
    path = save(tmp_path / f"ponds{suffix}", crs)
    land = read_landscape(path, capacity="$area", dispersal=300)
    assert land.names == ("Étang", "Mühle")
    assert land.kappa == pytest.approx([0.25, 1], rel=1e-3)
    assert distance(land) == pytest.approx(450, rel=3e-3)
    apart = read_landscape(path, capacity="PAIRS", dispersal=300, between="edges")
    assert (apart.kappa[0], distance(apart)) == pytest.approx((0.5, 300), rel=3e-3)


def test_a_zip_with_a_folder_capitals_and_no_code_page(tmp_path):
    save(tmp_path / "p.shp")
    with zipfile.ZipFile(path := tmp_path / "my! ponds.zip", "w") as archive:
        for end in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"p.{end}", f"data/P.{end.upper()}")
        archive.writestr("__MACOSX/data/._P.shp", "x")
    assert read_landscape(path, capacity="pairs", radius=500).names == ("Étang", "Mühle")


def test_geojson_in_utf_16(tmp_path):
    path = save(tmp_path / "p.geojson", "EPSG:4326")
    path.write_text(path.read_text(encoding="utf-8"), encoding="utf-16")
    assert read_landscape(path, capacity="pairs", radius=500).names == ("Étang", "Mühle")


def test_one_of_several_layers_must_be_chosen(tmp_path):
    path = save(tmp_path / "p.gpkg", layer="old")
    save(path, shapes=SQUARES[::-1], layer="new")
    with pytest.raises(InputError, match="Set layer to one of: old, new"):
        read_landscape(path, capacity="$area", radius=500)
    assert read_landscape(path, capacity="$area", radius=500, layer="new").kappa[0] == 1


def test_refusals(tmp_path, monkeypatch):
    def refused(path, words):
        with pytest.raises(InputError, match=words):
            read_landscape(path, capacity="$area", radius=500)

    refused(
        points := save(tmp_path / "a.shp", shapes=shapely.centroid(SQUARES)), "Points have no area"
    )
    refused(
        save(tmp_path / "b.shp", shapes=shapely.boundary(SQUARES)), "row 1: .*point or a polygon"
    )
    (tmp_path / "b.dbf").unlink()
    refused(tmp_path / "b.shp", r"\.dbf is missing")
    (tmp_path / "c.geojson").write_text('{"type": "FeatureColl')
    refused(tmp_path / "c.geojson", "cannot be read")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    refused(points, "extra `gis`")
