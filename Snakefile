# Run `snakemake --cores 32`. The study is config/config.yaml, or the file after --configfile.
include: "workflow/Snakefile"


# An include does not pass on its first rule as the target.
workflow.default_target = workflow.default_target or rules.all.rule.name
