/*
 * The delay-difference model of Okamura, Nagashima and Yonezaki, "Preliminary assessment of
 * impacts on the sandlance population by consumption of minke whales off Sanriku region".
 *
 * A is for adults and J for juveniles. N is numbers and B biomass, at the start of a year, and F is
 * the share caught. This is the paper's model where there are no predators and no known variances,
 * the rates are by period, the start is unfished, the indices share one sigma, and the age equation
 * is the printed one. docs/delay-difference.md lists each departure. MSY and the paper's three
 * scenarios follow from each draw, in python/sandlance/models/delay_difference/.
 */
functions {
  #include functions/priors.stan
  #include functions/delay_difference.stan
  #include functions/predation.stan
  #include functions/lognormal.stan
}
data {
  int<lower=1> T; // years

  // Catches. Under annual fishing a stage has one period, whose rate is the typical one.
  int<lower=0, upper=1> annual;
  vector<lower=0>[T] Y_A;
  vector<lower=0>[T] Y_J;
  int<lower=0> n_adult_periods;
  int<lower=0> n_juvenile_periods;
  array[T] int<lower=0, upper=n_adult_periods> adult_period; // 0: no catch, so F is 0
  array[T] int<lower=0, upper=n_juvenile_periods> juvenile_period;
  int<lower=0> n_adult_catches;
  int<lower=0> n_juvenile_catches;
  array[n_adult_catches] int<lower=1, upper=T> adult_catch_year; // the years with a catch
  array[n_juvenile_catches] int<lower=1, upper=T> juvenile_catch_year;
  real<lower=0> catch_variance; // known, on the log scale

  // Abundance indices
  int<lower=1> n_indices;
  int<lower=1> n_series;
  int<lower=1> n_sigmas; // 1 or n_series
  vector<lower=0>[n_indices] I;
  vector<lower=0>[n_indices] index_variance; // known, on the log scale
  array[n_indices] int<lower=1, upper=2 * T> index_biomass; // its place in B_A and then B_J
  array[n_indices] int<lower=1, upper=n_series> index_series;
  array[n_indices] int<lower=1, upper=n_sigmas> index_sigma;

  // Ages: counts of ages 0, 1 and 2+ in a survey, or age 1 over age 2+ in the catch
  int<lower=0, upper=1> printed_age_equation;
  int<lower=0> n_surveys;
  array[n_surveys] int<lower=1, upper=T> survey_year;
  matrix<lower=0>[n_surveys, 3] n;
  int<lower=0> n_ratios;
  array[n_ratios] int<lower=1, upper=T> ratio_year;
  vector<lower=0>[n_ratios] age_ratio;

  // Estimates from the weights of w0, w1, alpha + rho * central_weight, and rho. These four are
  // independent, which keeps the strong correlation of alpha with rho.
  vector[4] growth_estimate;
  vector<lower=0>[4] growth_precision; // 0 where the weights say nothing
  real central_weight;

  // Predators, which the paper's fit does not have. docs/predation.md describes them.
  int<lower=0> n_predators;
  int<lower=0, upper=3> response; // as in functional_response
  array[T] vector<lower=0>[n_predators] predators; // their abundance
  int<lower=0> n_consumption;
  vector<lower=0>[n_consumption] consumption;
  vector<lower=0>[n_consumption] consumption_variance; // known, on the log scale
  vector<lower=0>[n_consumption] consumers; // the abundance of the predator in that year
  array[n_consumption] int<lower=1, upper=T> consumption_year;
  array[n_consumption] int<lower=1, upper=n_predators> consumption_predator;

  // Priors, as functions/priors.stan describes. The paper's are, as in data/sanriku/config.toml:
  //   S_A, theta, F_A, F_J ~ U(0, 1)    r ~ U(0.1, 5)    K_A ~ U(1e3, 1e5)
  //   -log(q) ~ U(0, 9)                 each 1 / sigma^2 ~ gamma(0.01, 0.01)
  vector[5] prior_S_A, prior_theta, prior_r, prior_K_A, prior_q, prior_F_adult, prior_F_juvenile;
  vector[5] prior_sigma_adult, prior_sigma_juvenile, prior_sigma_index, prior_sigma_catch;
  vector[5] prior_w0, prior_w1, prior_alpha, prior_rho;
  vector[5] prior_start_adult, prior_start_juvenile, prior_sigma_ages;
  vector[5] prior_sigma_F_adult, prior_sigma_F_juvenile;
  vector[5] prior_intake, prior_half_saturation, prior_sigma_consumption;

  // Read only by sampler/delay_difference.stan. These change the speed, and not the posterior.
  real rough_K_A;
  vector[n_adult_periods] rough_F_A, S_A_slope;
  matrix[n_juvenile_periods, 5 + n_adult_periods] rough_F_J;
  matrix[T, 5 + n_adult_periods + n_juvenile_periods] rough_N_A, rough_N_J;
  vector<lower=0>[T] adult_weight, juvenile_weight;
  vector<lower=0>[n_predators] rough_intake;
  matrix[n_series, n_indices] series_mean;
  int<lower=0> n_shifted, n_predictors;
  matrix[n_shifted, n_predictors + n_shifted] slopes;
  matrix[2 * T, n_predictors + n_shifted] state_slopes;
}
transformed data {
  int n_catches = n_adult_catches + n_juvenile_catches;
  vector[n_catches] Y = append_row(Y_A[adult_catch_year], Y_J[juvenile_catch_year]);
  // A process error that is fixed at zero has no density.
  int adult_error = is_free(prior_sigma_adult) || prior_sigma_adult[2] > 0;
  int juvenile_error = is_free(prior_sigma_juvenile) || prior_sigma_juvenile[2] > 0;
}
parameters {
  // Each is bounded as its prior is. One that the prior fixes has size 0.
  vector<lower=prior_theta[4], upper=prior_theta[5]>[is_free(prior_theta)] free_theta;
  vector<lower=prior_r[4], upper=prior_r[5]>[is_free(prior_r)] free_r;
  vector<lower=prior_w0[4], upper=prior_w0[5]>[is_free(prior_w0)] free_w0;
  vector<lower=prior_w1[4], upper=prior_w1[5]>[is_free(prior_w1)] free_w1;
  vector<lower=prior_rho[4], upper=prior_rho[5]>[is_free(prior_rho)] free_rho;
  vector<lower=prior_start_adult[4],
         upper=prior_start_adult[5]>[is_free(prior_start_adult)] free_start_adult;
  vector<lower=prior_start_juvenile[4],
         upper=prior_start_juvenile[5]>[is_free(prior_start_juvenile)] free_start_juvenile;
  vector<lower=prior_sigma_adult[4],
         upper=prior_sigma_adult[5]>[is_free(prior_sigma_adult)] free_sigma_adult;
  vector<lower=prior_sigma_juvenile[4],
         upper=prior_sigma_juvenile[5]>[is_free(prior_sigma_juvenile)] free_sigma_juvenile;
  vector<lower=prior_sigma_catch[4],
         upper=prior_sigma_catch[5]>[is_free(prior_sigma_catch)] free_sigma_catch;
  vector<lower=prior_sigma_ages[4],
         upper=prior_sigma_ages[5]>[is_free(prior_sigma_ages)] free_sigma_ages;
  vector<lower=prior_sigma_F_adult[4],
         upper=prior_sigma_F_adult[5]>[is_free(prior_sigma_F_adult)] free_sigma_F_adult;
  vector<lower=prior_sigma_F_juvenile[4],
         upper=prior_sigma_F_juvenile[5]>[is_free(prior_sigma_F_juvenile)] free_sigma_F_juvenile;
  vector<lower=prior_sigma_index[4],
         upper=prior_sigma_index[5]>[is_free(prior_sigma_index) * n_sigmas] free_sigma_index;

  // Each z_ stands for the parameter or state of that name, after a change of variables.
  vector[is_free(prior_K_A)] z_K_A;
  vector[is_free(prior_S_A)] z_S_A;
  vector[is_free(prior_alpha)] z_alpha;
  vector[is_free(prior_q) * n_series] z_q;
  vector[is_free(prior_F_adult) * n_adult_periods] z_F_adult;
  vector[is_free(prior_F_juvenile) * n_juvenile_periods] z_F_juvenile;
  vector[annual * n_adult_catches] z_annual_adult;
  vector[annual * n_juvenile_catches] z_annual_juvenile;
  vector[T] z_adult, z_juvenile;

  // The predators'
  vector<lower=prior_half_saturation[4], upper=prior_half_saturation[5]>[
    is_free(prior_half_saturation) * n_predators] free_half_saturation;
  vector<lower=prior_sigma_consumption[4], upper=prior_sigma_consumption[5]>[
    is_free(prior_sigma_consumption) * n_predators] free_sigma_consumption;
  vector[is_free(prior_intake) * n_predators] z_intake;
}
transformed parameters {
  real theta = scalar_value(free_theta, prior_theta); // juveniles' survival of the first half year
  real r = scalar_value(free_r, prior_r); // density dependence of recruitment
  real w0 = scalar_value(free_w0, prior_w0); // weights at ages 0 and 1
  real w1 = scalar_value(free_w1, prior_w1);
  real rho = scalar_value(free_rho, prior_rho); // Ford-Brody slope
  real sigma_juvenile = scalar_value(free_sigma_juvenile, prior_sigma_juvenile); // sigma_A,1
  real sigma_adult = scalar_value(free_sigma_adult, prior_sigma_adult); // sigma_A,2
  vector[n_sigmas] sigma_index // CV_O
    = vector_value(free_sigma_index, prior_sigma_index, n_sigmas);
  real sigma_catch = scalar_value(free_sigma_catch, prior_sigma_catch); // CV_Y
  real catch_sd = sqrt(catch_variance + square(sigma_catch));
  // These are not the paper's. The stock before the first year, over K_A and K_J, is 1 there.
  real start_adult = scalar_value(free_start_adult, prior_start_adult);
  real start_juvenile = scalar_value(free_start_juvenile, prior_start_juvenile);
  real sigma_ages = scalar_value(free_sigma_ages, prior_sigma_ages);
  real sigma_F_adult = scalar_value(free_sigma_F_adult, prior_sigma_F_adult);
  real sigma_F_juvenile = scalar_value(free_sigma_F_juvenile, prior_sigma_F_juvenile);
  vector[n_predators] half_saturation
    = vector_value(free_half_saturation, prior_half_saturation, n_predators);
  vector[n_predators] sigma_consumption
    = vector_value(free_sigma_consumption, prior_sigma_consumption, n_predators);

  // The change of variables gives the rest, with its Jacobian. Where a sigma is fixed at zero, the
  // N that it gives is the median in the model block.
  real S_A; // adults' natural survival
  real K_A; // unfished number of adults
  real alpha; // Ford-Brody intercept
  vector[n_series] q; // catchability
  vector[n_adult_periods] F_A_period;
  vector[n_juvenile_periods] F_J_period;
  vector[T] F_A, F_J; // each year's rate: its period's, or under annual fishing its own
  vector[T] N_A, N_J;
  vector[n_predators] intake; // what one predator eats in a year from the unfished stock
  real log_jacobian;
  {
    #include sampler/delay_difference.stan
  }

  // The unfished equilibrium, which is the stock in the year before the first. Its survival, S_0,
  // is S_A unless the first year has predators.
  real S_0 = n_predators
             ? unfished_survival(dot_product(predators[1], intake), S_A, K_A, w1, alpha, rho) : S_A;
  real f = (1 - S_0) / (theta * sqrt(S_A));
  real K_J = f * K_A;
  real B_0 = K_A * unfished_weight(S_0, w1, alpha, rho);

  // Last year's fish that live to this year. None was fished before the first year.
  //   recruits[t + 1]  = (1 - F_J[t]) theta S_A^0.5 N_J[t]
  //   survivors[t + 1] = (1 - F_A[t]) S_A N_A[t]
  vector[T] recruits = theta * sqrt(S_A) * last_year((1 - F_J) .* N_J, start_juvenile * K_J);
  vector[T] survivors;

  // Biomass
  //   B_A[t + 1] = (alpha N_A[t] + rho B_A[t]) S_A (1 - F_A[t]) + w1 recruits[t + 1]
  vector[T] B_J = w0 * N_J;
  vector[T] B_A;
  vector[n_predators ? T : 0] wanted; // by predators, as a share of the adults that fishing leaves
  {
    vector[T] uncaught = 1 - F_A;
    vector[T] survival = uncaught * S_A;
    vector[T] alpha_N_A = alpha * N_A; // products are cheaper outside the loop
    vector[T] w1_recruits = w1 * recruits;
    vector[n_predators] h = saturation_constant(half_saturation, response);
    vector[n_predators] most = intake .* (1 + h);
    B_A[1] = (alpha * K_A + rho * B_0) * start_adult * S_0 + w1_recruits[1];
    for (t in 1 : T) {
      if (n_predators) { // not in the paper
        wanted[t] = demand(B_A[t] / B_0, predators[t], most, h, response) / (uncaught[t] * B_A[t]);
        survival[t] *= 1 - share_eaten(wanted[t]);
      }
      if (t < T) {
        B_A[t + 1] = (alpha_N_A[t] + rho * B_A[t]) * survival[t] + w1_recruits[t + 1];
      }
    }
    survivors = last_year(survival .* N_A, S_0 * start_adult * K_A);
  }
  // Where prey runs short, every predator gets the same share of what it wants.
  vector[n_predators ? T : 0] eaten_share = wanted .* shares_satisfied(wanted);

  // What each observation is expected to be
  vector[n_indices] I_hat = q[index_series] .* append_row(B_A, B_J)[index_biomass];
  vector[n_indices] index_sd = sqrt(index_variance + square(sigma_index)[index_sigma]);
  vector[n_catches] Y_hat
    = append_row((F_A .* B_A)[adult_catch_year], (F_J .* B_J)[juvenile_catch_year]);
  // The shares of ages 0, 1 and 2+ in mid-year are in proportion to
  //   (1 - F_J[t]) N_J[t] theta
  //   (1 - F[t - 1]) (1 - F_A[t]) N_J[t - 1] S_A theta
  //   (1 - F_A[t - 1]) (1 - F_A[t]) N_A[t - 1] S_A^1.5
  // For F[t - 1] the paper prints F_A, though those fish were then juveniles.
  matrix[n_surveys, 3] p;
  vector[n_ratios] age_ratio_hat;
  {
    vector[T] age_1 = printed_age_equation
                      ? theta * sqrt(S_A) * last_year((1 - F_A) .* N_J, start_juvenile * K_J)
                      : recruits;
    vector[n_surveys] to_mid_year = (1 - F_A[survey_year]) * sqrt(S_A);
    if (n_predators) {
      to_mid_year .*= sqrt(1 - eaten_share[survey_year]);
    }
    p = in_proportion((1 - F_J[survey_year]) .* N_J[survey_year] * theta,
                      age_1[survey_year] .* to_mid_year,
                      survivors[survey_year] .* to_mid_year);
    age_ratio_hat = age_1[ratio_year] ./ survivors[ratio_year];
  }
  vector[n_consumption] consumption_hat;
  vector[n_consumption] consumption_sd;
  if (n_predators) {
    consumption_hat = consumers .* intake[consumption_predator]
                      .* functional_response(B_A[consumption_year] / B_0,
                                             half_saturation[consumption_predator], response)
                      .* shares_satisfied(wanted)[consumption_year];
    consumption_sd = sqrt(consumption_variance + square(sigma_consumption)[consumption_predator]);
  }

  // The log prior is saved, for the check of how far the results rest on it.
  real lprior
    = log_prior([S_A]', prior_S_A) + log_prior(free_theta, prior_theta)
      + log_prior(free_r, prior_r) + log_prior([K_A]', prior_K_A) + log_prior(q, prior_q)
      + log_prior(F_A_period, prior_F_adult) + log_prior(F_J_period, prior_F_juvenile)
      + log_prior(free_sigma_adult, prior_sigma_adult)
      + log_prior(free_sigma_juvenile, prior_sigma_juvenile)
      + log_prior(free_sigma_index, prior_sigma_index)
      + log_prior(free_sigma_catch, prior_sigma_catch)
      + log_prior(free_w0, prior_w0) + log_prior(free_w1, prior_w1)
      + log_prior([alpha]', prior_alpha) + log_prior(free_rho, prior_rho)
      + log_prior(free_start_adult, prior_start_adult)
      + log_prior(free_start_juvenile, prior_start_juvenile)
      + log_prior(free_sigma_ages, prior_sigma_ages)
      + log_prior(free_sigma_F_adult, prior_sigma_F_adult)
      + log_prior(free_sigma_F_juvenile, prior_sigma_F_juvenile)
      + log_prior(intake, prior_intake) + log_prior(free_half_saturation, prior_half_saturation)
      + log_prior(free_sigma_consumption, prior_sigma_consumption);
}
model {
  // The process. with_floors leaves its first argument as it is, unless that falls below the
  // second, which is at most 0.3. It keeps recruitment positive, and moves no equilibrium.
  if (juvenile_error) {
    vector[T] spawned = f * N_A .* with_floors(1 + r * (1 - N_A / K_A), lowest_bracket(S_A, S_0));
    N_J ~ lognormal(log(spawned), sigma_juvenile);
  }
  if (adult_error) { // (1 - F_A) S_A N_A + (1 - F_J) theta S_A^0.5 N_J, all of last year
    N_A ~ lognormal(log(survivors + recruits), sigma_adult);
  }

  // The observations: indices, catches and ages
  I ~ lognormal(log(I_hat), index_sd);
  Y ~ lognormal(log(Y_hat), catch_sd);
  n ~ multinomial_rows(p);

  // The priors, and the growth that was estimated outside
  target += lprior;
  vector[4] growth = [w0, w1, alpha + rho * central_weight, rho]';
  target += -0.5 * dot_product(growth_precision, square(growth - growth_estimate));

  // Options that the paper does not have
  if (annual && n_adult_catches) {
    target += normal_lpdf(logit(F_A[adult_catch_year]) | logit(F_A_period[1]), sigma_F_adult);
  }
  if (annual && n_juvenile_catches) {
    target += normal_lpdf(logit(F_J[juvenile_catch_year]) | logit(F_J_period[1]), sigma_F_juvenile);
  }
  if (n_ratios) {
    age_ratio ~ lognormal(log(age_ratio_hat), sigma_ages);
  }
  if (n_predators) {
    consumption ~ lognormal(log(consumption_hat), consumption_sd);
  }

  target += log_jacobian;
}
generated quantities {
  vector[n_indices + n_catches + n_ratios + n_surveys + n_consumption] log_lik
    = append_row(
        append_row(log_lognormal(I, I_hat, index_sd),
                   log_lognormal(Y, Y_hat, rep_vector(catch_sd, n_catches))),
        append_row(
          append_row(log_lognormal(age_ratio, age_ratio_hat, rep_vector(sigma_ages, n_ratios)),
                     log_multinomial_kernel(n, p)),
          log_lognormal(consumption, consumption_hat, consumption_sd)));
}
