/* Fishing rates: the share of a stage that is caught in a year. */

/** Each year's rate from its period's. `period` is 0 in a year with no catch, whose rate is 0. */
vector rates_by_year(vector period_rates, data array[] int period) {
  vector[rows(period_rates) + 1] choices = append_row(0, period_rates);
  array[size(period)] int choice;
  for (t in 1 : size(period)) {
    choice[t] = period[t] + 1;
  }
  return choices[choice];
}

/** An annual rate whose odds are `ratio` times those that the catch implies. */
real annual_rate(real caught, real biomass, real ratio) {
  real odds = ratio * implied_odds(caught / biomass);
  return odds / (1 + odds);
}

/** Log density of annual rates that scatter about a typical one on the logit scale. */
real log_annual_rates(vector rates, vector typical, real sigma) {
  if (rows(rates) == 0) {
    return 0;
  }
  return normal_lpdf(logit(rates) | logit(typical[1]), sigma);
}
