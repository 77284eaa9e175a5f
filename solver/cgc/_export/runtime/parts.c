/* De Boor's recursion, in the room d. Outside its knots the spline holds its end values. */
static double spline(const double *knots, int count, const double *coefficients, int degree,
                     double *d, double x)
{
    int low = degree, high = count - degree - 1;
    const double end = knots[high];
    x = x < knots[low] ? knots[low] : x > end ? end : x;
    while (high - low > 1) {
        const int middle = low + (high - low) / 2;
        if (knots[middle] <= x && knots[middle] < end) low = middle; else high = middle;
    }
    const int first = low - degree;
    for (int j = 0; j <= degree; j++) d[j] = coefficients[first + j] + 0.0 * x;
    for (int r = 1; r <= degree; r++) {
        for (int j = degree; j >= r; j--) {
            const double left = knots[first + j], right = knots[first + j + 1 + degree - r];
            const double share = (x - left) / (right - left);
            d[j] = (1.0 - share) * d[j - 1] + share * d[j];
        }
    }
    return d[degree];
}

/* The tensor series of Legendre polynomials with `count` terms along each of `inputs` axes. */
static double legendre_series(const double *coefficients, int count, int inputs, const double *z)
{
    double total = 0, before = 0, polynomial = 1;
    int stride = 1;
    if (inputs == 0) return *coefficients;
    for (int i = 1; i < inputs; i++) stride *= count;
    for (int n = 0; n < count; n++) {
        const double next = ((2 * n + 1) * *z * polynomial - n * before) / (n + 1);
        total += polynomial * legendre_series(coefficients + n * stride, count, inputs - 1, z + 1);
        before = polynomial, polynomial = next;
    }
    return total;
}

static int leaf(const int *axes, const double *places, const int *lower, const int *upper,
                const double *x)
{
    int node = 0;
    while (axes[node] >= 0) node = x[axes[node]] > places[node] ? upper[node] : lower[node];
    return node;
}

/* A tree of boxes leads a point to a polynomial. Outside the domain it is NaN. */
static double patches(const double *low, const double *high, const double *tie, const int *axes,
                      const double *places, const int *lower, const int *upper,
                      const double *centres, const double *halves, const double *coefficients,
                      const double *claims, double overhang, int count, int claim_count, int n,
                      const double *point)
{
    double x[3] = {0}, z[3] = {0}, best = -INFINITY;
    int size = 1, claim_size = 1;
    for (int i = 0; i < n; i++) {
        x[i] = point[i] < low[i] ? low[i] : point[i] > high[i] ? high[i] : point[i];
        size *= count, claim_size *= claim_count;
    }
    int node = leaf(axes, places, lower, upper, x);
    for (int corner = 0; corner < 1 << n && lower[node] == upper[node]; corner++) {
        for (int i = 0; i < n; i++) z[i] = x[i] + (corner >> (n - 1 - i) & 1 ? tie[i] : -tie[i]);
        node = leaf(axes, places, lower, upper, z);
    }
    const int first = lower[node], last = upper[node];
    int patch = first;
    if (first == last) return NAN;
    for (int i = 0; i < n; i++) z[i] = (x[i] - centres[n * first + i]) / halves[n * first + i];
    for (int k = first; k < last && last - first > 1; k++) {
        const double claim = legendre_series(claims + k * claim_size, claim_count, n, z);
        if (claim > best) best = claim, patch = k;
    }
    for (int i = 0; i < n; i++) {
        z[i] = (x[i] - centres[n * patch + i]) / halves[n * patch + i];
        z[i] = z[i] < -overhang ? -overhang : z[i] > overhang ? overhang : z[i];
    }
    return legendre_series(coefficients + patch * size, count, n, z);
}

/* Component k of a root. `advice` gives the squared residual and Newton's step, which is halved
   until that falls. x holds a guess and then what is given, and `room` has 4n + 1 places. */
static double newton(void (*advice)(const double *, double *), int n, int k, const double *sizes,
                     double *x, double *room)
{
    double *root = room, *step = room + n, *full = room + 2 * n, *found = room + 3 * n;
    double best = INFINITY;
    for (int j = 0; j < n; j++) root[j] = x[j], step[j] = 0, full[j] = NAN;
    for (int round = 0, moving = 1; round < 200 && moving; round++) {
        for (int j = 0; j < n; j++) x[j] = root[j] - step[j];
        advice(x, found);
        const int better = found[0] < best;
        best = better ? found[0] : best;
        moving = 0;
        for (int j = 0; j < n; j++) {
            if (better) root[j] = x[j], full[j] = found[j + 1];
            step[j] = better ? full[j] : step[j] / 2;
            moving |= fabs(step[j]) > 1e-12 * (fabs(root[j]) + sizes[j]);
        }
    }
    for (int j = 0; j < n && best != 0; j++) {
        if (!(fabs(full[j]) <= 1e-6 * (fabs(root[j]) + sizes[j]))) return NAN;
    }
    return root[k];
}
