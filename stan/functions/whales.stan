/*
 * Predator stocks, month by month. A column is one stock, and row 1 is a January.
 * Needs functions/pella_tomlinson.stan.
 */

/**
 * Numbers at the start of each month. A stock grows in one month of the year, by Pella and
 * Tomlinson's surplus, and is hunted in one month. It cannot fall below zero.
 *
 * @param start Numbers in the first January.
 * @param K Carrying capacity.
 * @param MSYR MSY over the abundance that gives it.
 * @param z The shape of the surplus.
 * @param births 1 in each stock's month of growth and 0 in the others, by calendar month.
 * @param catches Animals taken, by month.
 */
matrix whale_numbers(row_vector start, row_vector K, row_vector MSYR, data real z,
                     data matrix births, matrix catches) {
  matrix[rows(catches), cols(catches)] numbers;
  row_vector[cols(K)] alive = start;
  for (t in 1 : rows(catches)) {
    int month = (t - 1) % 12 + 1;
    numbers[t] = alive;
    if (sum(births[month]) > 0) {
      for (p in 1 : cols(K)) {
        // The floor keeps Fox's logarithm finite for an empty stock.
        alive[p] *= 1 + births[month, p] * growth_rate(fmax(alive[p] / K[p], 1e-12), MSYR[p], z);
      }
    }
    alive = fmax(alive - catches[t], 0);
  }
  return numbers;
}
