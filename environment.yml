# The whole stack: `make stack` builds it in .stack. It needs no activation.
name: sandlance
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.15 # h5py has no build for 3.15 yet
  - cmdstan 2.39.* # brings its C++ compiler, and make
  - quarto 1.9.*
  - pip
  - pip: # last, for `make stack` leaves it to pip itself
      - --editable .[dev]
