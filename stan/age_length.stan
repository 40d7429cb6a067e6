/*
 * Whales by area, age and length, after Elvarsson's Gadget model of Icelandic minke whales.
 *
 * A year has two steps of six months. In order:
 *
 *                  spring                        autumn
 *   migration      in, as the prey index allows  out
 *   survey         of both areas
 *   catch          inside                        inside
 *   death, growth  in both areas                 in both areas
 *   births                                       outside
 *   ageing                                       the new calves are age 0 in the next year
 *
 * Unless selectivity does, no rate depends on age once length is known. The ages that no later
 * sample tells apart can then share one column with no loss, and most years need few columns.
 */
functions {
  #include functions/priors.stan
  #include functions/unbounded.stan
  #include functions/migration.stan
  #include functions/selectivity.stan
  #include functions/whaling.stan
  #include functions/growth.stan
  #include functions/births.stan
  #include functions/ageing.stan
  #include functions/compositions.stan
}
data {
  int<lower=1> n_years;
  int<lower=2> n_lengths;
  vector[n_lengths] lengths; // midpoints
  int<lower=1> max_jump;
  array[n_years + 1] int<lower=2> n_columns; // of ages, in each year
  int<lower=1> n_age_groups;
  matrix[max(n_columns), n_age_groups] age_group; // 1 where a column belongs to a group
  int<lower=1> n_curve; // ages of the growth curve that is reported

  vector<lower=0, upper=1>[n_years] prey;
  array[n_years, 2] real<lower=0> catches;
  int<lower=0> n_logistic;
  int<lower=0> n_domes;
  int<lower=0> n_by_age; // periods whose selectivity is logistic in age, whatever the length
  array[n_years] int<lower=1> curve; // each year's selectivity, among those three kinds in order

  int<lower=1> n_surveys;
  array[n_surveys] int<lower=1> survey_at; // the year, plus n_years for the area outside
  vector[n_surveys] log_survey;
  vector<lower=0>[n_surveys] survey_variance;

  // The samples' cells lie end to end. In an aged sample, length runs fastest.
  int<lower=1> n_samples;
  int<lower=1, upper=2> n_kinds;
  array[n_samples] int<lower=1, upper=n_kinds> kind;
  array[n_years, 2] int<lower=0> length_sample; // the sample of each step, or 0
  array[n_years, 2] int<lower=0> aged_sample;
  array[n_samples + 1] int<lower=1> first_cell;
  vector<lower=0>[first_cell[n_samples + 1] - 1] counts;
  array[n_samples + 1] int<lower=1> first_filled;
  array[first_filled[n_samples + 1] - 1] int<lower=1> filled; // the cells that hold whales

  int<lower=0, upper=1> overdispersed;
  int<lower=0, upper=1> least_squares; // 1 for the paper's objective, which has no priors
  vector<lower=0>[1 + n_kinds] weights; // of the surveys, and of each kind of sample
  real<lower=0, upper=1> K_shift; // eases sampling, and leaves the posterior as it is

  vector[5] prior_K;
  vector[5] prior_initial_depletion;
  vector[5] prior_initial_share;
  vector[5] prior_m;
  vector[5] prior_m_autumn;
  vector[5] prior_L_inf;
  vector[5] prior_k;
  vector[5] prior_beta;
  vector[5] prior_calf_length;
  vector[5] prior_calf_sd;
  vector[5] prior_l50;
  vector[5] prior_alpha;
  vector[5] prior_dome_peak;
  vector[5] prior_dome_left;
  vector[5] prior_dome_right;
  vector[5] prior_a50;
  vector[5] prior_alpha_age;
  vector[5] prior_M;
  vector[5] prior_maturity_l50;
  vector[5] prior_maturity_alpha;
  vector[5] prior_MSYR;
  vector[5] prior_MSYL;
  vector[5] prior_sigma_index;
  vector[5] prior_phi;
}
transformed data {
  real step_years = 0.5;
  real width = lengths[2] - lengths[1];
  vector[max(n_columns)] ages = linspaced_vector(max(n_columns), 0, max(n_columns) - 1);
  int n_by_length = n_logistic + n_domes;
  vector[n_samples] arrangements;
  for (i in 1 : n_samples) {
    arrangements[i] = log_arrangements(counts[first_cell[i] : (first_cell[i + 1] - 1)]);
  }
}
parameters {
  // In the order of `definitions` in Python, which builds a metric for them.
  vector[is_free(prior_K)] raw_K;
  vector[is_free(prior_initial_depletion)] raw_initial_depletion;
  vector[is_free(prior_initial_share)] raw_initial_share;
  vector[is_free(prior_m)] raw_m;
  vector[is_free(prior_m_autumn)] raw_m_autumn;
  vector[is_free(prior_L_inf)] raw_L_inf;
  vector[is_free(prior_k)] raw_k;
  vector[is_free(prior_beta)] raw_beta;
  vector[is_free(prior_calf_length)] raw_calf_length;
  vector[is_free(prior_calf_sd)] raw_calf_sd;
  vector[is_free(prior_l50) * n_logistic] raw_l50;
  vector[is_free(prior_alpha) * n_logistic] raw_alpha;
  vector[is_free(prior_dome_peak) * n_domes] raw_dome_peak;
  vector[is_free(prior_dome_left) * n_domes] raw_dome_left;
  vector[is_free(prior_dome_right) * n_domes] raw_dome_right;
  vector[is_free(prior_a50) * n_by_age] raw_a50;
  vector[is_free(prior_alpha_age) * n_by_age] raw_alpha_age;
  vector[is_free(prior_M)] raw_M;
  vector[is_free(prior_maturity_l50)] raw_maturity_l50;
  vector[is_free(prior_maturity_alpha)] raw_maturity_alpha;
  vector[is_free(prior_MSYR)] raw_MSYR;
  vector[is_free(prior_MSYL)] raw_MSYL;
  vector[is_free(prior_sigma_index)] raw_sigma_index;
  vector[is_free(prior_phi) * n_kinds] raw_phi;
}
transformed parameters {
  real initial_depletion = bounded_scalar(raw_initial_depletion, prior_initial_depletion);
  // Early surveys fix the first stock, not K. This shift follows that; its Jacobian is 1.
  vector[is_free(prior_K)] shifted_K = raw_K - K_shift * log(initial_depletion);
  real K = bounded_scalar(shifted_K, prior_K);
  real initial_share = bounded_scalar(raw_initial_share, prior_initial_share);
  real m = bounded_scalar(raw_m, prior_m);
  real m_autumn = bounded_scalar(raw_m_autumn, prior_m_autumn);
  real L_inf = bounded_scalar(raw_L_inf, prior_L_inf);
  real k = bounded_scalar(raw_k, prior_k);
  real beta = bounded_scalar(raw_beta, prior_beta);
  real calf_length = bounded_scalar(raw_calf_length, prior_calf_length);
  real calf_sd = bounded_scalar(raw_calf_sd, prior_calf_sd);
  vector[n_logistic] l50 = bounded_vector(raw_l50, prior_l50, n_logistic);
  vector[n_logistic] alpha = bounded_vector(raw_alpha, prior_alpha, n_logistic);
  vector[n_domes] dome_peak = bounded_vector(raw_dome_peak, prior_dome_peak, n_domes);
  vector[n_domes] dome_left = bounded_vector(raw_dome_left, prior_dome_left, n_domes);
  vector[n_domes] dome_right = bounded_vector(raw_dome_right, prior_dome_right, n_domes);
  vector[n_by_age] a50 = bounded_vector(raw_a50, prior_a50, n_by_age);
  vector[n_by_age] alpha_age = bounded_vector(raw_alpha_age, prior_alpha_age, n_by_age);
  real M = bounded_scalar(raw_M, prior_M);
  real maturity_l50 = bounded_scalar(raw_maturity_l50, prior_maturity_l50);
  real maturity_alpha = bounded_scalar(raw_maturity_alpha, prior_maturity_alpha);
  real MSYR = bounded_scalar(raw_MSYR, prior_MSYR);
  real MSYL = bounded_scalar(raw_MSYL, prior_MSYL);
  real sigma_index = bounded_scalar(raw_sigma_index, prior_sigma_index);
  vector[n_kinds] phi = bounded_vector(raw_phi, prior_phi, n_kinds);

  // What is the same in every year.
  vector[n_lengths] calf = calf_lengths(lengths, calf_length, calf_sd);
  vector[n_lengths] maturity = logistic_curve(lengths, maturity_l50, maturity_alpha);
  vector[n_lengths] mean_jump = mean_growth(lengths, L_inf, k, step_years) / width;
  array[n_by_length + n_by_age] vector[n_lengths] selectivity;
  array[n_by_age] vector[max(n_columns)] age_selectivity;
  for (i in 1 : n_logistic) {
    selectivity[i] = logistic_curve(lengths, l50[i], alpha[i]);
  }
  for (i in 1 : n_domes) {
    selectivity[n_logistic + i] = andersen_dome(lengths, dome_peak[i], dome_left[i], dome_right[i]);
  }
  for (i in 1 : n_by_age) {
    selectivity[n_by_length + i] = rep_vector(1, n_lengths);
    age_selectivity[i] = logistic_curve(ages, a50[i], alpha_age[i]);
  }
  vector[3] B_A_z;

  // Each year's whales, after the spring migration.
  vector[n_years] abundance; // aged 1 and over
  vector[n_years] abundance_inside;
  vector[n_years] calves;
  vector[n_years] mature;
  vector[n_years] harvestable;
  vector[2 * n_years] shortfall = rep_vector(0, 2 * n_years); // of each step's catch
  vector[rows(counts)] shares; // expected in each cell of each sample
  {
    matrix[n_lengths, n_lengths] step_matrix = exp(-M * step_years)
                                               * growth_matrix(mean_jump, beta, max_jump);
    matrix[n_lengths, n_lengths] year_matrix = step_matrix * step_matrix;
    B_A_z = birth_parameters(calf, year_matrix, maturity, MSYR, MSYL);

    // The whales aged 1 and over, between years. The first have the shape of an unfished stock.
    int n_first = n_columns[1] - 1;
    vector[n_lengths * n_first] first = to_vector(unfished_per_calf(calf, year_matrix, n_first));
    first *= initial_depletion * K / sum(first);
    vector[n_lengths * (max(n_columns) - 1)] kept_inside;
    vector[n_lengths * (max(n_columns) - 1)] kept_outside;
    kept_inside[1 : (n_lengths * n_first)] = initial_share * first;
    kept_outside[1 : (n_lengths * n_first)] = (1 - initial_share) * first;

    for (y in 1 : n_years) {
      int n = n_columns[y];
      vector[n] by_age = rep_vector(1, n);
      if (curve[y] > n_by_length) {
        by_age = head(age_selectivity[curve[y] - n_by_length], n);
      }
      vector[n_lengths] selected = selectivity[curve[y]];

      // The calves of the winter just past join them, outside.
      vector[n_lengths * (n - 1)] older_inside = head(kept_inside, n_lengths * (n - 1));
      vector[n_lengths * (n - 1)] older_outside = head(kept_outside, n_lengths * (n - 1));
      vector[n_lengths] parents = to_matrix(older_inside + older_outside, n_lengths, n - 1)
                                  * rep_vector(1, n - 1);
      abundance[y] = sum(parents);
      mature[y] = dot_product(maturity, parents);
      calves[y] = births(mature[y], abundance[y] / K, B_A_z[1], B_A_z[2], B_A_z[3]);
      matrix[n_lengths, n] inside = to_matrix(append_row(rep_vector(0, n_lengths), older_inside),
                                              n_lengths, n);
      matrix[n_lengths, n] outside = to_matrix(append_row(calves[y] * calf, older_outside),
                                               n_lengths, n);

      for (season in 1 : 2) {
        if (season == 1) {
          matrix[n_lengths, n] arriving = spring_migrants(outside, prey[y], m);
          inside += arriving;
          outside -= arriving;
          abundance_inside[y] = sum(inside) - sum(col(inside, 1));
        } else {
          matrix[n_lengths, n] leaving = autumn_migrants(inside, m_autumn);
          inside -= leaving;
          outside += leaving;
        }

        vector[n_lengths] present = inside * by_age; // as the fleet meets them
        if (season == 1) {
          harvestable[y] = dot_product(selected, present);
        }
        if (length_sample[y, season]) {
          int i = length_sample[y, season];
          shares[first_cell[i] : (first_cell[i + 1] - 1)] = expected_shares(selected .* present);
        }
        if (aged_sample[y, season]) {
          int i = aged_sample[y, season];
          matrix[n_lengths, n_age_groups] grouped
            = diag_pre_multiply(selected, inside * diag_pre_multiply(by_age, age_group));
          shares[first_cell[i] : (first_cell[i + 1] - 1)] = expected_shares(to_vector(grouped));
        }
        if (catches[y, season] > 0) {
          vector[n_lengths] taken = share_taken(present, selected, catches[y, season]);
          shortfall[2 * (y - 1) + season] = 1 - dot_product(taken, present) / catches[y, season];
          inside = inside .* (curve[y] > n_by_length ? 1 - taken * by_age'
                                                     : rep_matrix(1 - taken, n));
        }

        inside = step_matrix * inside;
        outside = step_matrix * outside;
      }
      int n_next = n_columns[y + 1] - 1;
      kept_inside[1 : (n_lengths * n_next)] = to_vector(grow_older(inside, n_next));
      kept_outside[1 : (n_lengths * n_next)] = to_vector(grow_older(outside, n_next));
    }
  }

  vector[n_surveys] surveyed
    = append_row(abundance_inside, abundance - abundance_inside)[survey_at];
  vector[n_surveys] survey_residual = log_survey - log(surveyed);
  vector[n_surveys] survey_sd = sqrt(survey_variance + square(sigma_index));
  vector[least_squares ? 1 + n_kinds : 0] squares;
  vector[least_squares ? 0 : n_surveys + n_samples] log_lik;
  if (least_squares) {
    squares = append_row(dot_self(survey_residual), rep_vector(0, n_kinds));
    for (i in 1 : n_samples) {
      int from = first_cell[i];
      int to = first_cell[i + 1] - 1;
      squares[1 + kind[i]] += composition_squares(counts[from : to], shares[from : to]);
    }
  } else {
    log_lik[1 : n_surveys] = -0.5 * square(survey_residual ./ survey_sd) - log(survey_sd)
                             - log_survey - 0.5 * log(2 * pi());
    for (i in 1 : n_samples) {
      array[first_filled[i + 1] - first_filled[i]] int cells
        = filled[first_filled[i] : (first_filled[i + 1] - 1)];
      log_lik[n_surveys + i] = arrangements[i]
        + (overdispersed ? dirichlet_multinomial_kernel(counts[cells], shares[cells], phi[kind[i]])
                         : multinomial_kernel(counts[cells], shares[cells]));
    }
  }

  // The log prior, and the log Jacobian.
  vector[2] prior_totals
    = prior_terms(shifted_K, prior_K)
      + prior_terms(raw_initial_depletion, prior_initial_depletion)
      + prior_terms(raw_initial_share, prior_initial_share)
      + prior_terms(raw_m, prior_m)
      + prior_terms(raw_m_autumn, prior_m_autumn)
      + prior_terms(raw_L_inf, prior_L_inf)
      + prior_terms(raw_k, prior_k)
      + prior_terms(raw_beta, prior_beta)
      + prior_terms(raw_calf_length, prior_calf_length)
      + prior_terms(raw_calf_sd, prior_calf_sd)
      + prior_terms(raw_a50, prior_a50)
      + prior_terms(raw_alpha_age, prior_alpha_age)
      + prior_terms(raw_M, prior_M)
      + prior_terms(raw_maturity_l50, prior_maturity_l50)
      + prior_terms(raw_maturity_alpha, prior_maturity_alpha)
      + prior_terms(raw_MSYR, prior_MSYR)
      + prior_terms(raw_MSYL, prior_MSYL)
      + prior_terms(raw_sigma_index, prior_sigma_index)
      + prior_terms(raw_l50, prior_l50)
      + prior_terms(raw_alpha, prior_alpha)
      + prior_terms(raw_dome_peak, prior_dome_peak)
      + prior_terms(raw_dome_left, prior_dome_left)
      + prior_terms(raw_dome_right, prior_dome_right)
      + prior_terms(raw_phi, prior_phi);
}
model {
  target += shortfall_penalty(shortfall);
  if (least_squares) {
    target += -0.5 * dot_product(weights, squares);
  } else {
    target += sum(prior_totals) + sum(log_lik);
  }
}
generated quantities {
  // Mean length at the start of spring, from age 0, with no whaling before.
  vector[n_curve] length_in_stock;
  vector[n_curve] length_in_catch; // under the last year's selectivity
  {
    matrix[n_lengths, n_lengths] growth = growth_matrix(mean_jump, beta, max_jump);
    vector[n_lengths] cohort = calf;
    for (a in 1 : n_curve) {
      vector[n_lengths] caught = selectivity[curve[n_years]] .* cohort;
      length_in_stock[a] = dot_product(lengths, cohort);
      length_in_catch[a] = dot_product(lengths, caught) / sum(caught);
      cohort = growth * (growth * cohort);
    }
  }
}
