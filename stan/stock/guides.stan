    // The guides of this draw, and the odds of each annual rate over those that its catch implies.
    vector[cols(adult_guide)] all_leads
      = append_row(leads, log(append_row(F_adult_period, F_juvenile_period)));
    vector[T] adult_target = adult_guide * all_leads;
    vector[T] juvenile_target = juvenile_guide * all_leads;
    vector[T] adult_narrowing = guide_narrowing(sigma_adult, adult_guide_precision);
    vector[T] juvenile_narrowing = guide_narrowing(sigma_juvenile, juvenile_guide_precision);
    vector[T] adult_narrowed = adult_narrowing .* z_adult;
    vector[T] juvenile_narrowed = juvenile_narrowing .* z_juvenile;
    vector[T] adult_pull = guide_pull(sigma_adult, adult_guide_precision);
    vector[T] juvenile_pull = guide_pull(sigma_juvenile, juvenile_guide_precision);
    log_guide_slope = sum(log(adult_narrowing .* juvenile_narrowing));
    vector[T] adult_odds = rep_vector(0, T);
    vector[T] juvenile_odds = rep_vector(0, T);
    if (annual) {
      adult_odds[adult_catch_year] = exp(z_annual_adult);
      juvenile_odds[juvenile_catch_year] = exp(z_annual_juvenile);
    }
