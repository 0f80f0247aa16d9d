# Snakemake reads this on every run, also together with a cluster profile.
keep-going: true # a job that dies does not stop the others
rerun-incomplete: true # jobs that were cut off start again
scheduler: greedy # the jobs are independent, so nothing cleverer is needed
