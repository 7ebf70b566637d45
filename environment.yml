# For conda and Binder. A test keeps this list in step with pyproject.toml.
name: mtg1
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.15
  - matplotlib>=3.9
  - sympy>=1.13
  - jupyterlab>=4.2
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - papermill>=2.6
  - pip
  - pip:
      - --editable .
