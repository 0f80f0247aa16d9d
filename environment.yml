# conda env create -f environment.yml && conda activate metapop
name: metapop
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - markdown-it-py>=3
  - matplotlib>=3.10
  - networkx>=3.4
  - numba>=0.61
  - numpy>=2.1
  - openpyxl>=3.1
  - pandas>=2.2
  - pyarrow>=18
  - pydantic>=2.10
  - pyogrio>=0.10
  - pyproj>=3.7
  - pyyaml>=6
  - scipy>=1.15
  - shapely>=2.1
  - snakemake>=9.27,<10
  - threadpoolctl>=3.5
  - pip
  - pip:
      - --editable .[cluster,dev]
