def fit_figures(*a):
    return iter(())
