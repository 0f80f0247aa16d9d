rule gather_tables:
    input:
        sorted(str(batch.path) for batch in RUN.batches.values()),
        str(launch.SIGNAL),
    output:
        tables=[
            report(
                str(tables.path_of(name)),
                caption="../report/table.rst",
                category="Tables and config",
                labels={"file": f"{name}.parquet"},
            )
            for name in tables.COLUMNS
        ],
        checksums=str(tables.FOLDER / tables.CHECKSUMS),
    log:
        "results/logs/gather_tables.log",
    localrule: True
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        plan=RUN.name,
    message:
        "Gathering the tables."
    script:
        "../scripts/gather_tables.py"


rule write_summary:
    input:
        rules.gather_tables.output,
    output:
        summary="results/summary.md",
        config=report(
            "results/pages/config.html",
            caption="../report/config.rst",
            category="Tables and config",
            labels={"file": "config"},
        ),
        pages=[
            report(
                f"results/pages/sweeps/{slug(sweep.name)}.html",
                caption="../report/summary.rst",
                category=as_text(sweep.name),
                labels={"item": "summary and tables"},
            )
            for sweep in RUN.sweeps
        ],
    log:
        "results/logs/write_summary.log",
    localrule: True
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        configs=lambda wildcards: store.leave(RUN.configs),
        code=fingerprint("report"),
    message:
        "Writing {output.summary}."
    script:
        "../scripts/write_summary.py"
