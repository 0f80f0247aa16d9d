# Run `snakemake --cores 32`. The study is config/config.yaml, or the file after --configfile.
from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/figures.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        rules.gather_tables.output,
        rules.write_summary.output,
        expand(rules.draw_figure.output, figure=FIGURES),
    message:
        "All results are in place."
