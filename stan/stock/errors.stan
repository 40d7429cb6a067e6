    // Each is (log state - log median) / sigma, in a form that also holds at sigma = 0.
    adult_error = adult_lean - adult_pull .* log_median_adults;
    juvenile_error = juvenile_lean - juvenile_pull .* log_median_juveniles;
    log_guide_slope = 0.5 * sum(log(adult_keep .* juvenile_keep));
