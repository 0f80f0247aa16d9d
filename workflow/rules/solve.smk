# One rule for each kind of task: solve_master, solve_ssa, solve_wkb, solve_optimum, and so on.
# A batch is named after its points, their options and their solver's code, so a batch that exists
# is up to date. `script:` would rerun every batch whenever an install renewed the script's date.
for kind in KINDS:

    rule:
        name:
            f"solve_{kind}"
        input:
            lambda wildcards: [f"results/batches/{b}" for b in RUN.batch(wildcards.batch).needs],
        output:
            f"results/batches/{kind}/{{batch}}.batch",
        log:
            f"results/logs/{kind}/{{batch}}.log",
        benchmark:
            f"results/logs/{kind}/{{batch}}.tsv"
        priority: lambda wildcards: RUN.batch(wildcards.batch).priority
        retries: 2
        threads: lambda wildcards: RUN.batch(wildcards.batch).threads
        resources:
            mem_mb=lambda wildcards, attempt: RUN.batch(wildcards.batch).mem_mb(attempt),
            runtime=lambda wildcards, attempt: RUN.batch(wildcards.batch).minutes(attempt),
        params:
            orders=str(RUN.folders.orders),
        message:
            "Solving a batch: {log} shows its progress."
        shell:
            "{sys.executable:q} -X utf8 -P -m metapop.sweep.job {output:q} {params.orders:q} {threads} > {log:q} 2>&1"
