    /*
     * The change of variables of age_length.stan. The parameters are declared with no bounds, and
     * put into their priors' bounds here. The best fit can then leave out the Jacobian, which the
     * embedded engine would add for any declared bound.
     */
    initial_depletion = bounded_scalar(raw_initial_depletion, prior_initial_depletion);
    // Early surveys fix the first stock, not K. This shift follows that, and its Jacobian is 1.
    vector[rows(raw_K)] shifted_K = raw_K - K_shift * log(initial_depletion);
    K = bounded_scalar(shifted_K, prior_K);
    initial_share = bounded_scalar(raw_initial_share, prior_initial_share);
    m = bounded_scalar(raw_m, prior_m);
    m_autumn = bounded_scalar(raw_m_autumn, prior_m_autumn);
    L_inf = bounded_scalar(raw_L_inf, prior_L_inf);
    k = bounded_scalar(raw_k, prior_k);
    beta = bounded_scalar(raw_beta, prior_beta);
    calf_length = bounded_scalar(raw_calf_length, prior_calf_length);
    calf_sd = bounded_scalar(raw_calf_sd, prior_calf_sd);
    l50 = bounded_vector(raw_l50, prior_l50, n_logistic);
    alpha = bounded_vector(raw_alpha, prior_alpha, n_logistic);
    dome_peak = bounded_vector(raw_dome_peak, prior_dome_peak, n_domes);
    dome_left = bounded_vector(raw_dome_left, prior_dome_left, n_domes);
    dome_right = bounded_vector(raw_dome_right, prior_dome_right, n_domes);
    a50 = bounded_vector(raw_a50, prior_a50, n_by_age);
    alpha_age = bounded_vector(raw_alpha_age, prior_alpha_age, n_by_age);
    M = bounded_scalar(raw_M, prior_M);
    maturity_l50 = bounded_scalar(raw_maturity_l50, prior_maturity_l50);
    maturity_alpha = bounded_scalar(raw_maturity_alpha, prior_maturity_alpha);
    MSYR = bounded_scalar(raw_MSYR, prior_MSYR);
    MSYL = bounded_scalar(raw_MSYL, prior_MSYL);
    sigma_index = bounded_scalar(raw_sigma_index, prior_sigma_index);
    phi = bounded_vector(raw_phi, prior_phi, n_kinds);

    log_jacobian
      = log_bounds_jacobian(shifted_K, prior_K)
        + log_bounds_jacobian(raw_initial_depletion, prior_initial_depletion)
        + log_bounds_jacobian(raw_initial_share, prior_initial_share)
        + log_bounds_jacobian(raw_m, prior_m)
        + log_bounds_jacobian(raw_m_autumn, prior_m_autumn)
        + log_bounds_jacobian(raw_L_inf, prior_L_inf)
        + log_bounds_jacobian(raw_k, prior_k)
        + log_bounds_jacobian(raw_beta, prior_beta)
        + log_bounds_jacobian(raw_calf_length, prior_calf_length)
        + log_bounds_jacobian(raw_calf_sd, prior_calf_sd)
        + log_bounds_jacobian(raw_l50, prior_l50)
        + log_bounds_jacobian(raw_alpha, prior_alpha)
        + log_bounds_jacobian(raw_dome_peak, prior_dome_peak)
        + log_bounds_jacobian(raw_dome_left, prior_dome_left)
        + log_bounds_jacobian(raw_dome_right, prior_dome_right)
        + log_bounds_jacobian(raw_a50, prior_a50)
        + log_bounds_jacobian(raw_alpha_age, prior_alpha_age)
        + log_bounds_jacobian(raw_M, prior_M)
        + log_bounds_jacobian(raw_maturity_l50, prior_maturity_l50)
        + log_bounds_jacobian(raw_maturity_alpha, prior_maturity_alpha)
        + log_bounds_jacobian(raw_MSYR, prior_MSYR)
        + log_bounds_jacobian(raw_MSYL, prior_MSYL)
        + log_bounds_jacobian(raw_sigma_index, prior_sigma_index)
        + log_bounds_jacobian(raw_phi, prior_phi);
