/*
 * Whales by area, age and length, after Elvarsson's Gadget model of Icelandic minke whales.
 *
 * "Inside" is Icelandic waters, or any fished area, and "outside" is the rest of the stock's range.
 * A year has two steps of six months. In order:
 *
 *                  spring                        autumn
 *   births         outside, as the year begins
 *   migration      in, as the prey index allows  out
 *   survey         of both areas
 *   catch          inside                        inside
 *   death, growth  in both areas                 in both areas
 *   ageing                                       as the year ends
 *
 * Departures from the paper, which docs/age-length.md explains: only mature whales breed; B, A and
 * z are solved, not estimated; surveys are compared on the log scale; and the posterior, the dome
 * and selectivity by age are additions.
 *
 * An area's whales are a matrix, with a row for each length group and a column for each age. The
 * last column holds all older whales. Unless selectivity does, no rate depends on age, so the ages
 * that no later sample tells apart share that column with no loss.
 */
functions {
  #include functions/priors.stan
  #include functions/lognormal.stan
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
  vector<lower=0>[n_surveys] I;
  vector<lower=0>[n_surveys] survey_variance;

  // The samples' cells lie end to end. In an aged sample, length runs fastest.
  int<lower=1> n_samples;
  int<lower=1, upper=2> n_kinds;
  array[n_samples] int<lower=1, upper=n_kinds> kind; // of lengths, or of ages and lengths
  array[n_years, 2] int<lower=0> length_sample; // the sample of each step, or 0
  array[n_years, 2] int<lower=0> aged_sample;
  array[n_samples + 1] int<lower=1> first_cell;
  vector<lower=0>[first_cell[n_samples + 1] - 1] counts;
  array[n_samples + 1] int<lower=1> first_filled;
  array[first_filled[n_samples + 1] - 1] int<lower=1> filled; // the cells that hold whales

  int<lower=0, upper=1> overdispersed;
  int<lower=0, upper=1> least_squares; // 1 for the paper's objective, which has no priors
  vector<lower=0>[1 + n_kinds] weights; // of the surveys, and of each kind of sample

  // Priors, as functions/priors.stan describes
  vector[5] prior_K, prior_initial_depletion, prior_initial_share, prior_m, prior_m_autumn;
  vector[5] prior_L_inf, prior_k, prior_beta, prior_calf_length, prior_calf_sd;
  vector[5] prior_l50, prior_alpha, prior_dome_peak, prior_dome_left, prior_dome_right;
  vector[5] prior_a50, prior_alpha_age, prior_M, prior_maturity_l50, prior_maturity_alpha;
  vector[5] prior_MSYR, prior_MSYL, prior_sigma_index, prior_phi;

  real<lower=0, upper=1> K_shift; // read only by sampler/age_length.stan
}
transformed data {
  real step_years = 0.5;
  real width = lengths[2] - lengths[1];
  vector[max(n_columns)] ages = linspaced_vector(max(n_columns), 0, max(n_columns) - 1);
  int n_by_length = n_logistic + n_domes;
  vector[n_samples] arrangements; // each sample's log multinomial coefficient
  for (i in 1 : n_samples) {
    arrangements[i] = log_arrangements(counts[first_cell[i] : (first_cell[i + 1] - 1)]);
  }
}
parameters {
  // Each stands for the parameter of that name, with no bounds. A fixed one has size 0.
  // They are in the order of `definitions` in Python, which gives the sampler their covariance.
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
  real K; // carrying capacity, in whales aged 1 and over
  real initial_depletion, initial_share; // the first year's stock over K, and the share inside
  real m, m_autumn; // migration
  real L_inf, k, beta; // von Bertalanffy growth, and its beta-binomial spread
  real calf_length, calf_sd;
  vector[n_logistic] l50, alpha; // selectivity, by period
  vector[n_domes] dome_peak, dome_left, dome_right;
  vector[n_by_age] a50, alpha_age;
  real M, maturity_l50, maturity_alpha; // natural mortality, and maturity by length
  real MSYR, MSYL; // MSY over the stock that gives it, and that stock over K: 0.04 and 0.72
  real sigma_index; // survey error beyond the CVs
  vector[n_kinds] phi; // the samples' Dirichlet concentration
  real log_jacobian;
  {
    #include sampler/age_length.stan
  }

  // What is the same in every year.
  vector[n_lengths] calf = calf_lengths(lengths, calf_length, calf_sd);
  vector[n_lengths] maturity = inv_logit(maturity_alpha * (lengths - maturity_l50));
  // Von Bertalanffy's mean growth in a step, in length groups. No whale shrinks.
  vector[n_lengths] mean_jump = fmax(L_inf - lengths, 0) * (1 - exp(-k * step_years)) / width;
  array[n_by_length + n_by_age] vector[n_lengths] selectivity;
  array[n_by_age] vector[max(n_columns)] age_selectivity;
  for (i in 1 : n_logistic) {
    selectivity[i] = inv_logit(alpha[i] * (lengths - l50[i])); // S_l, whose scale cancels
  }
  for (i in 1 : n_domes) {
    selectivity[n_logistic + i] = andersen_dome(lengths, dome_peak[i], dome_left[i], dome_right[i]);
  }
  for (i in 1 : n_by_age) {
    selectivity[n_by_length + i] = rep_vector(1, n_lengths);
    age_selectivity[i] = inv_logit(alpha_age[i] * (ages - a50[i]));
  }
  // Births for each female, resilience and compensation. They are solved, so that an unfished stock
  // rests at K, and has this MSYR and MSYL.
  real B, A, z;

  // Each year's whales, after the spring migration.
  vector[n_years] abundance; // aged 1 and over
  vector[n_years] abundance_inside;
  vector[n_years] calves;
  vector[n_years] mature;
  vector[n_years] harvestable;
  vector[2 * n_years] shortfall = rep_vector(0, 2 * n_years); // of each step's catch
  vector[rows(counts)] shares; // expected in each cell of each sample
  {
    // Natural death, and growth by a beta-binomial number of length groups.
    matrix[n_lengths, n_lengths] step_matrix = exp(-M * step_years)
                                               * growth_matrix(mean_jump, beta, max_jump);
    matrix[n_lengths, n_lengths] year_matrix = step_matrix * step_matrix;
    vector[3] solved = birth_parameters(calf, year_matrix, maturity, MSYR, MSYL);
    B = solved[1];
    A = solved[2];
    z = solved[3];

    // The initial conditions: initial_depletion * K whales aged 1 and over, with the ages and
    // lengths of an unfished stock. Between years each area's matrix is kept as one long vector.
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
      // The paper's equation 1, with the mature whales for its first N, and never below 0.
      calves[y] = B * mature[y] / 2 * fmax(1 + A * (1 - pow(abundance[y] / K, z)), 0);
      matrix[n_lengths, n] inside = to_matrix(append_row(rep_vector(0, n_lengths), older_inside),
                                              n_lengths, n);
      matrix[n_lengths, n] outside = to_matrix(append_row(calves[y] * calf, older_outside),
                                               n_lengths, n);

      for (season in 1 : 2) {
        if (season == 1) {
          // The paper's spring migration matrix, with the prey index as its delta.
          matrix[n_lengths, n] arriving = (prey[y] * m) * outside;
          inside += arriving;
          outside -= arriving;
          abundance_inside[y] = sum(inside) - sum(col(inside, 1));
        } else {
          // The paper prints no matrix for autumn. A constant share leaves, whatever the prey.
          matrix[n_lengths, n] leaving = m_autumn * inside;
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
        if (catches[y, season] > 0) { // in proportion to selectivity, and at most 95% of a group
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
  vector[n_surveys] survey_sd = sqrt(survey_variance + square(sigma_index));

  // The paper's sums of squares: of the log surveys, and of the shares in each kind of sample.
  vector[least_squares ? 1 + n_kinds : 0] squares;
  // Or else the log likelihood of each sample.
  vector[least_squares ? 0 : n_samples] sample_log_lik;
  if (least_squares) {
    squares = append_row(dot_self(log(I ./ surveyed)), rep_vector(0, n_kinds));
    for (i in 1 : n_samples) {
      int from = first_cell[i];
      int to = first_cell[i + 1] - 1;
      vector[to - from + 1] observed = counts[from : to] / sum(counts[from : to]);
      squares[1 + kind[i]] += dot_self(shares[from : to] - observed);
    }
  } else {
    for (i in 1 : n_samples) {
      array[first_filled[i + 1] - first_filled[i]] int cells
        = filled[first_filled[i] : (first_filled[i + 1] - 1)];
      sample_log_lik[i] = arrangements[i]
        + (overdispersed ? dirichlet_multinomial_kernel(counts[cells], shares[cells], phi[kind[i]])
                         : multinomial_kernel(counts[cells], shares[cells]));
    }
  }

  // The log prior is saved, for the check of how far the results rest on it.
  real lprior
    = log_prior([K]', prior_K) + log_prior([initial_depletion]', prior_initial_depletion)
      + log_prior([initial_share]', prior_initial_share) + log_prior([m]', prior_m)
      + log_prior([m_autumn]', prior_m_autumn) + log_prior([L_inf]', prior_L_inf)
      + log_prior([k]', prior_k) + log_prior([beta]', prior_beta)
      + log_prior([calf_length]', prior_calf_length) + log_prior([calf_sd]', prior_calf_sd)
      + log_prior(l50, prior_l50) + log_prior(alpha, prior_alpha)
      + log_prior(dome_peak, prior_dome_peak) + log_prior(dome_left, prior_dome_left)
      + log_prior(dome_right, prior_dome_right) + log_prior(a50, prior_a50)
      + log_prior(alpha_age, prior_alpha_age) + log_prior([M]', prior_M)
      + log_prior([maturity_l50]', prior_maturity_l50)
      + log_prior([maturity_alpha]', prior_maturity_alpha) + log_prior([MSYR]', prior_MSYR)
      + log_prior([MSYL]', prior_MSYL) + log_prior([sigma_index]', prior_sigma_index)
      + log_prior(phi, prior_phi);
}
model {
  // Understocking: the share of each catch that the stock could not supply, with an assumed sd.
  // The paper's other two penalties are not needed, for bounds hold the parameters and migration.
  shortfall ~ normal(0, 0.05);

  if (least_squares) { // the paper's objective, whose weights come from iterative reweighting
    target += -0.5 * dot_product(weights, squares);
  } else {
    I ~ lognormal(log(surveyed), survey_sd); // with a catchability of 1
    target += sum(sample_log_lik);
    target += lprior + log_jacobian;
  }
}
generated quantities {
  vector[n_surveys + (least_squares ? 0 : n_samples)] log_lik
    = append_row(log_lognormal(I, surveyed, survey_sd), sample_log_lik);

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
