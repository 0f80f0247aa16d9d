"""From stored batches to tables, in which every requested point has a row."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import combinations, permutations, product, repeat
from pathlib import Path

from metapop.questions.optimum.scaling import fit_scaling
from metapop.sweep import Record, comparisons, fits, stamps, store, tables
from metapop.sweep.plan import Request


def gather(plan_name: str) -> None:
    manifest = store.fetch(plan_name)
    records = _records(manifest["batches"])
    rows: dict[str, list[Record]] = defaultdict(list)
    for sweep in manifest["sweeps"]:
        for table, row in _sweep(sweep, records):
            rows[table].append(row)
    store.folders().stamp.unlink(missing_ok=True)
    tables.write(rows, [name for sweep in manifest["sweeps"] for name in sweep["varied"]])
    whole = not any(record.get("unfinished") for record in records.values())
    batches = [path for path, _ in manifest["batches"]]
    stamps.write(plan_name * whole, manifest["configs"], batches)


def _sweep(sweep: Record, records: dict[str, Record]) -> Iterator[tuple[str, Record]]:
    sites = [site | {"sweep": sweep["name"]} for site in sweep["sites"]]
    optima: dict[int, list[Record]] = defaultdict(list)
    solved: dict[tuple, Record] = {}
    times, horizon = sweep["times"], {"horizon": sweep["horizon"]}
    for request in map(Request._make, sweep["requests"]):
        answer, point = request.answer, request[1:5]
        record = records[answer] if isinstance(answer, str) else answer
        row = solved[request[:5]] = _row(sites[request.site], request, record)
        today = solved.get(("today", *request[1:4]), {})
        if today and request.table in ("importance", "scenarios", "plans"):
            row["mu"] = today["mu"]  # a fit has moved it
        match request.table:
            case "landscapes":
                sites[request.site] = sites[request.site] | record
            case "fit":
                sites[request.site] = fits.refitted(sites[request.site], record)
                yield from fits.rows(row, _scalars(row))
            case "risk":
                yield from _risks(row, times)
            case "today":
                solved["today", *request[1:4]] = row
                source = {"mu_source": "given" if sweep["today"] else "middle"} | horizon
                listed = "mu_source" not in row and ("risk", *point) in solved
                for table, part in _risks(row, times):
                    yield from [(table, part)] * (not listed)
                    yield from [("today", source | part)] * (table == "risk")
            case "importance":
                found = comparisons.ranking(row | horizon, _scalars(row) | horizon)
                yield from zip(repeat("importance"), found)
            case "scenarios":
                own = solved.get(("risk" if times else "extinction", *point), {})
                own = today if sweep["today"] and today.get("requested") == request.method else own
                found = comparisons.scenarios(row, _scalars(row), sweep["scenarios"], times, own)
                yield from zip(repeat("scenarios"), found)
            case "plans":
                common = _scalars(row) | horizon | {"budget": sweep["budget"]}
                yield from comparisons.plans(row, common, today)
            case "optimum":
                optima[request.site].append(row)
                yield "optimum", row | horizon
            case table:
                yield from zip(repeat(table), _parts(row) if "by_patch" in row else [row])
    yield from (("landscapes", {"status": "ok", "message": ""} | site) for site in sites)
    for k, own_optima in optima.items():
        yield from zip(repeat("scaling"), _fits(sites[k], own_optima, sweep["fit_from"]))


def _records(batches: list[tuple[str, list[str]]]) -> dict[str, Record]:
    records: dict[str, Record] = {}
    for name, keys in batches:
        path = Path(name)
        stored = store.read_batch(path) if path.exists() else {}
        log = store.folders().logs / path.parent.name / f"{path.stem}.log"
        message = f"Its job did not finish: see {log}. Run snakemake again, with more memory."
        lost = {"status": "failed", "message": message, "unfinished": True}
        records |= {key: stored.get(key, lost) for key in keys}
    return records


def _row(site: Record, request: Request, record: Record) -> Record:
    asked = {
        "K": request.K,
        "mu": request.mu,
        "method": request.method,
        "requested": request.method,
    }
    row: Record = site | asked | record
    if request.method == "wkb" and "ln_T" in row:
        row["ln_T"] = request.K * row["action"]
    return row


def _scalars(row: Record) -> Record:
    return {key: value for key, value in row.items() if not isinstance(value, list | dict)}


def _risks(row: Record, times: list[float]) -> Iterator[tuple[str, Record]]:
    """One point's viability as rows of five tables. Without a result it has rows in two."""

    def unfolded(columns: Record) -> Iterator[Record]:
        return (dict(zip(columns, v, strict=True)) for v in zip(*columns.values(), strict=True))

    common = _scalars(row)
    yield "viability", row | {"t": times[-1]}
    yield from (("risk", row | part) for part in unfolded(row.get("by_time", {"t": times})))
    yield from (("abundance", common | part) for part in unfolded(row.get("by_census", {})))
    if "by_place" in row:
        for (t, patch), part in zip(
            product(times, row["patches"]), unfolded(row["by_place"]), strict=True
        ):
            yield "occupancy", common | part | {"t": t, "patch": patch}
    if "by_stage" in row:
        places = product(row["by_census"]["t"], row["stages"])
        for (t, stage), part in zip(places, unfolded(row["by_stage"]), strict=True):
            yield "stages", common | part | {"t": t, "stage": stage}


def _parts(row: Record) -> Iterator[Record]:
    """One row of sensitivities as a row for each patch and for each pair of them."""
    common = _scalars(row)
    for patch, kappa, slope in zip(row["patches"], row["kappa"], row["by_patch"], strict=True):
        yield common | {"kind": "patch", "patch": patch, "value": kappa, "derivative": slope}
    pairs = (permutations if row["directed"] else combinations)(row["patches"], 2)
    for (a, b), weight, slope in zip(pairs, row["weights"], row["by_link"], strict=True):
        yield common | {
            "kind": "link",
            "patch": a,
            "other": b,
            "value": weight,
            "derivative": slope,
        }


def _fits(site: Record, optima: list[Record], K_min: float) -> Iterator[Record]:
    """One fit for each method that found an optimum: a fit across methods would mean nothing."""
    for method in dict.fromkeys(row["method"] for row in optima):
        own = [row for row in optima if row["method"] == method and row["K"] >= K_min]
        interior = {row["K"]: row for row in own if row.get("kind") == "interior"}
        if len(interior) < 2:
            message = "A fit needs an interior optimum at two or more values of K. Add some."
            yield site | {"method": method, "status": "skipped", "message": message}
            continue
        fit = fit_scaling(list(interior), [row["mu_star"] for row in interior.values()])
        # The optima share their own error, so the scatter about the fit does not show it.
        shared = max(row["mu_star_error"] / row["mu_star"] for row in interior.values())
        fit = replace(
            fit,
            limit_error=math.hypot(fit.limit_error, shared * fit.limit),
            amplitude_error=math.hypot(fit.amplitude_error, shared * fit.amplitude),
        )
        caveats = []
        if method == "crossover":
            caveats.append("The crossover theory has the exponent −1 by construction.")
        elif not math.isclose(fit.limit, c := site.get("theory_limit", fit.limit), rel_tol=0.02):
            caveats.append(
                f"The crossover theory's limit is {c:.4g}, so these K may be too small to "
                "extrapolate from. Add larger ones, and raise fit_from."
            )
        if flagged := sum(bool(row["message"]) for row in interior.values()):
            caveats.append(f"{flagged} of the optima carry a warning.")
        yield site | asdict(fit) | {"method": method, "status": "ok", "message": " ".join(caveats)}
