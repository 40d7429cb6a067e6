    // The guides of this draw, as functions/guides.stan describes.
    vector[cols(adult_guide)] all_leads = append_row(leads, log(F_juvenile_period));
    vector[T] adult_precision = adult_guide_weight * (annual ? 1 : inv(square(catch_sd) + 0.1));
    vector[T] juvenile_precision = juvenile_guide_weight * (annual ? 1 : inv_square(catch_sd));
    vector[T] juvenile_target = juvenile_guide * all_leads;
    if (annual) {
      // That guide is to the juveniles that the fishery leaves. Add those that it took.
      vector[T] over_left = 1 + juvenile_catch ./ (w0 * exp(juvenile_target));
      juvenile_target += log(over_left);
      juvenile_precision .*= square(over_left);
    }
    vector[T] adult_keep = inv(1 + square(sigma_adult) * adult_precision);
    vector[T] adult_pull = sigma_adult * adult_precision .* adult_keep;
    vector[T] adult_lean = sqrt(adult_keep) .* z_adult + adult_pull .* (adult_guide * all_leads);
    vector[T] adult_push = sigma_adult * adult_lean;
    vector[T] juvenile_keep = inv(1 + square(sigma_juvenile) * juvenile_precision);
    vector[T] juvenile_pull = sigma_juvenile * juvenile_precision .* juvenile_keep;
    vector[T] juvenile_lean = sqrt(juvenile_keep) .* z_juvenile + juvenile_pull .* juvenile_target;
    vector[T] juvenile_push = sigma_juvenile * juvenile_lean;
    vector[T] log_median_adults;
    vector[T] log_median_juveniles;

    // The odds of each annual rate, over those that its catch implies.
    vector[T] adult_odds = rep_vector(0, T);
    vector[T] juvenile_odds = rep_vector(0, T);
    if (annual) {
      adult_odds[adult_catch_year] = exp(z_annual_adult);
      juvenile_odds[juvenile_catch_year] = exp(z_annual_juvenile);
    }
