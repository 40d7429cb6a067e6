  vector[n_indices + n_catches + n_ratios + n_surveys] log_lik
    = append_row(
        append_row(log_lognormal(index, log_fitted_index, index_sd),
                   log_lognormal(caught, log_fitted_catch, rep_vector(catch_sd, n_catches))),
        append_row(log_lognormal(age_ratio, log_fitted_ratio, rep_vector(sigma_ages, n_ratios)),
                   log_multinomial_kernel(survey_counts, fitted_shares)));
