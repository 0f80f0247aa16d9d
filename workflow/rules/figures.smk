def figure_category(wildcards):
    spec = FIGURES[wildcards.figure]
    return "The paper" if spec["kind"] == wildcards.figure else as_text(spec["sweeps"][0])


def figure_labels(wildcards):
    spec = FIGURES[wildcards.figure]
    return {"item": as_text(f"{spec['kind']} {spec['landscape']}".strip())}


rule draw_figure:
    input:
        rules.gather_tables.output,
    output:
        "results/figures/{figure}.pdf",
        report(
            "results/figures/{figure}.png",
            caption="../report/figure.rst",
            category=figure_category,
            labels=figure_labels,
        ),
    log:
        "results/logs/figures/{figure}.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        figure=lambda wildcards: store.leave(FIGURES[wildcards.figure]),
        kind=lambda wildcards: FIGURES[wildcards.figure]["kind"],
        code=fingerprint("report/plots", "theory.py"),
    message:
        "Drawing {output[0]}."
    script:
        "../scripts/draw_figure.py"
