/* Growth through length groups of equal width. Lengths are the groups' midpoints. */

/**
 * Beta-binomial chances of growing by 0, 1, ..., n length groups: a row for each mean.
 * They are finite products, and so exact at a mean of 0, where gamma functions fail.
 *
 * @param mean_jump In length groups, in [0, n).
 * @param beta The smaller it is, the more whales differ in growth.
 */
matrix jump_chances(vector mean_jump, real beta, data int n) {
  int groups = rows(mean_jump);
  vector[groups] a = beta * mean_jump ./ (n - mean_jump);
  vector[groups] chance = rep_vector(1, groups);
  matrix[groups, n + 1] chances;
  for (i in 0 : (n - 1)) {
    chance = chance .* ((beta + i) ./ (a + (beta + i)));
  }
  chances[ : , 1] = chance;
  for (j in 1 : n) {
    chance = chance .* (a + (j - 1)) * ((n - j + 1.0) / j / (beta + (n - j)));
    chances[ : , j + 1] = chance;
  }
  return chances;
}

/**
 * The matrix that grows whales by one step: element [i, j] is the chance of passing from group j
 * to group i. Growth past the last group stays in it, so each column adds up to 1.
 *
 * @param mean_jump Mean growth of each group, in groups. It is held to 99% of max_jump.
 */
matrix growth_matrix(vector mean_jump, real beta, data int max_jump) {
  int groups = rows(mean_jump);
  matrix[max_jump + 1, groups] chances
    = jump_chances(fmin(mean_jump, 0.99 * max_jump), beta, max_jump)';
  matrix[groups, groups] growth = rep_matrix(0, groups, groups);
  for (j in 1 : groups) {
    int room = min(max_jump, groups - j);
    growth[j : (j + room), j] = chances[1 : (room + 1), j];
    if (room < max_jump) {
      growth[groups, j] = sum(chances[(room + 1) : (max_jump + 1), j]);
    }
  }
  return growth;
}
