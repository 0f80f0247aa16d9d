rule draw_figure:
    input:
        rules.gather_tables.output,
    output:
        f"{RESULTS}/figures/{{figure}}.pdf",
        report(
            f"{RESULTS}/figures/{{figure}}.png",
            caption="../report/figure.rst",
            category=figure_category,
            labels=figure_labels,
        ),
    log:
        f"{RESULTS}/logs/figures/{{figure}}.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        folders=RUN.folders.listed(),
        figure=lambda wildcards: RUN.leave(FIGURES[wildcards.figure]),
        kind=lambda wildcards: FIGURES[wildcards.figure]["kind"],
        code=fingerprint("report/plots", "theory.py"),
    message:
        "Drawing {output[0]}."
    script:
        "../scripts/draw_figure.py"
