usage:
  mandatory-flags:
    desc: Install metapop into the environment that Snakemake runs in. No flag is needed.
    flags:
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
