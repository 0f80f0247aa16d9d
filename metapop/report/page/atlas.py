"""A map for the page, on which a patch tells its name and numbers when it is pointed at."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd

from metapop.report import stored
from metapop.report.text.markup import Html

WIDTH, MARGIN = 700, 30
PALE, DARK = np.array([254, 240, 217]), np.array([179, 0, 0])


def draw(site: Any, losses: pd.DataFrame, numbers: dict[str, str]) -> Html:
    n, (xy, located) = site.n_patches, stored.places(site)
    extent = np.ptp(xy, axis=0)
    scale = min((WIDTH - 2 * MARGIN) / (extent[0] + 1e-12), 420 / (extent[1] + 1e-12))
    x = WIDTH / 2 + scale * (xy[:, 0] - xy[:, 0].min() - extent[0] / 2)
    y = MARGIN + scale * (xy[:, 1].max() - xy[:, 1])
    radius = 3 + min(22, 70 / np.sqrt(n)) * np.sqrt(site.kappa / site.kappa.max())
    change = losses.set_index("patch").change.loc[list(site.patches)].to_numpy()
    harm = change * (1 if losses.horizon.iloc[0] > 0 else -1)
    shade = (harm / max(harm[np.isfinite(harm)].max(initial=0), 1e-300)).clip(0, 1)
    circles = []
    for k in np.argsort(-radius):  # small ones on top, where they can be pointed at
        red, green, blue = PALE + shade[k] * (DARK - PALE)
        told = escape(f"{site.patches[k]}. {numbers[site.patches[k]]}")
        circles.append(
            f'<circle cx="{x[k]:.1f}" cy="{y[k]:.1f}" r="{radius[k]:.1f}" tabindex="0" '
            f'fill="rgb({red:.0f},{green:.0f},{blue:.0f})" aria-label="{told}"/>'
        )
    placed = "" if located else " With no coordinates, they stand in a ring."
    return Html(
        f'<figure class="map"><svg viewBox="0 0 {WIDTH} {y.max() + MARGIN:.0f}">'
        f"{''.join(circles)}</svg>"
        "<output>Point at a patch.</output><figcaption>Larger patches hold more, and darker ones "
        f"cost more to lose.{placed}</figcaption></figure>"
    )
