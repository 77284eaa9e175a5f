/* A complex number. Not every C compiler has <complex.h>. */
typedef struct { double re, im; } pair;

static pair pair_of(double re, double im)
{
    const pair z = {re, im};
    return z;
}

/* a + factor b */
static pair plus(pair a, double factor, pair b)
{
    return pair_of(a.re + factor * b.re, a.im + factor * b.im);
}

static pair times(pair a, pair b)
{
    return pair_of(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

static pair inverse(pair z)
{
    const double size = hypot(z.re, z.im);
    return pair_of(z.re / size / size, -z.im / size / size);
}

static pair polar(double size, double phase)
{
    return pair_of(size * cos(phase), size * sin(phase));
}

/* exp(i pi turns), exact at multiples of a half. */
static pair half_turns(double turns)
{
    const double halves = nearbyint(2 * turns);
    pair z = polar(1, 3.141592653589793 * (turns - halves / 2));
    for (int k = (int)fmod(halves, 4) + 4; k > 0; k--) z = pair_of(-z.im, z.re);
    return z;
}

static double true_gamma(double x)
{
    return x < 0 && x == floor(x) ? NAN : tgamma(x);
}

/* The recurrence brings x up to where the asymptotic series holds. */
static double polygamma(double n, double x)
{
    static const double bernoulli[] = {1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730};
    const double factorial = tgamma(n + 1);
    double total = 0;
    if (!(x > -1e6)) return NAN;
    for (; x < 20 + 2 * n; x++) total += factorial * pow(x, -n - 1);
    total += (n > 0 ? tgamma(n) * pow(x, -n) : -log(x)) + factorial * pow(x, -n - 1) / 2;
    for (int k = 1; k <= 6; k++) {
        total += bernoulli[k - 1] * tgamma(2 * k + n) / tgamma(2 * k + 1) * pow(x, -2 * k - n);
    }
    return fmod(n, 2) ? total : -total;
}

/* E1, by its power series up to 1 and its continued fraction beyond. */
static double expint(double x)
{
    double total = 0, term = -1;
    if (x > 1) {
        for (int k = 120; k > 0; k--) total = k / (1 + k / (x + total));
        return exp(-x) / (x + total);
    }
    for (int k = 1; k < 22; k++) term *= -x / k, total += term / k;
    return total - 0.5772156649015329 - log(x);
}

/* Halley's iteration on w - x exp(-w), from a series at the branch point or a logarithm. */
static double lambertw(double x)
{
    if (!(x >= -exp(-1.0)) || isinf(x)) return x > 0 ? x : NAN;
    const double p = sqrt(fmax(2 * (1 + exp(1.0) * x), 0)), l = log1p(x);
    double w = x < -0.25 ? -1 + p * (1 - p / 3) : l * (1 - log1p(l) / (2 + l));
    for (int round = 0; round < 6 && p > 1e-5; round++) {
        const double e = x * exp(-w);
        w -= (w - e) / (1 + e + (w - e) * e / (2 * (1 + e)));
    }
    return w;
}

/* exp(-z^2) erfc(-iz): the trapezoid rule on nodes that straddle x, and the residue at z. */
static pair faddeeva(double x, double y)
{
    const double pi = 3.141592653589793;
    pair w = pair_of(0, 0);
    if (y < 0) return plus(polar(2 * exp(y * y - x * x), -2 * x * y), -1, faddeeva(-x, -y));
    for (int k = -14; k < 14; k++) {
        const double t = fmod(x, 0.5) + 0.5 * k + 0.25;
        w = plus(w, 0.5 / pi * exp(-t * t), inverse(pair_of(y, t - x)));
    }
    if (y >= 2 * pi) return w;
    return plus(w, 2 / (1 + exp(4 * pi * y)), polar(exp(y * y - x * x), -2 * x * y));
}

/* exp(z) K(order, z) for a small order, by the trapezoid rule in log t on
   sqrt(pi / 2z) / Gamma(order + 1/2) times the integral of exp(-t) (t + t^2 / 2z)^(order - 1/2). */
static pair scaled_k(double order, pair z)
{
    const double size = hypot(z.re, z.im), power = order - 0.5;
    const double last = fmin(log(size), 0) - 38 / (order + 0.5);
    const pair slope = inverse(plus(z, 1, z));
    pair total = pair_of(0, 0);
    for (double u = 4; u > last; u -= 0.1875) {
        const pair base = plus(pair_of(1, 0), exp(u), slope);
        const double modulus = exp(u - exp(u) + power * (u + log(hypot(base.re, base.im))));
        total = plus(total, 0.1875, polar(modulus, power * atan2(base.im, base.re)));
    }
    const double factor = sqrt(1.5707963267948966 / size) / tgamma(order + 0.5);
    return times(total, polar(factor, -atan2(z.im, z.re) / 2));
}

/* I and K in the right half plane. K recurs upwards in the order, and the ratio of successive I
   downwards; their Wronskian then gives I. */
static void modified_bessel(double order, pair z, pair *i, pair *k)
{
    const double n = fabs(order), fraction = n - floor(n), size = hypot(z.re, z.im);
    const pair over = inverse(z);
    pair own = scaled_k(fraction, z), above = scaled_k(fraction + 1, z), ratio = pair_of(0, 0);
    for (double m = 1; m <= n; m++) {
        const pair next = plus(own, 2 * (fraction + m), times(over, above));
        own = above, above = next;
    }
    for (double m = floor(size + 12 * cbrt(size) + 30); m > 0; m--) {
        ratio = inverse(plus(ratio, 2 * (n + m), over));
    }
    const pair wronskian = plus(above, 1, times(ratio, own));
    *k = times(own, polar(exp(-z.re), -z.im));
    *i = times(times(over, inverse(wronskian)), polar(exp(z.re), z.im));
    if (!isfinite(hypot(wronskian.re, wronskian.im))) *i = pair_of(0, 0);
    if (order < 0 && fraction > 0) *i = plus(*i, 0.6366197723675814 * half_turns(n).im, *k);
}

/* J, Y, I or K, by its letter, at x + iy. All follow from I and K at a turned argument. */
static pair bessel(char kind, double order, double x, double y)
{
    const double pi = 3.141592653589793;
    pair i, k;
    if (!(hypot(x, y) + fabs(order) < 1e8)) return pair_of(NAN, NAN);
    if (x == 0 && y == 0) {
        if (kind == 'Y' || kind == 'K') return pair_of(kind == 'Y' ? -INFINITY : INFINITY, 0);
        return pair_of(order > 0 || order == floor(order) ? order == 0 : INFINITY, 0);
    }
    if (y < 0) return i = bessel(kind, order, x, -y), pair_of(i.re, -i.im);
    if (kind == 'J' || kind == 'Y') {
        modified_bessel(order, pair_of(y, -x), &i, &k);
        i = times(half_turns(order / 2), i);
        return kind == 'J' ? i : plus(pair_of(-i.im, i.re), -2 / pi, times(half_turns(-order / 2), k));
    }
    modified_bessel(order, x < 0 ? pair_of(-x, -y) : pair_of(x, y), &i, &k);
    if (x >= 0) return kind == 'I' ? i : k;
    if (kind == 'I') return times(half_turns(order), i);
    return plus(times(half_turns(-order), k), -pi, pair_of(-i.im, i.re));
}

static double real_bessel(char kind, double order, double x)
{
    const int is_entire = (kind == 'J' || kind == 'I') && order == floor(order);
    if (x > 745 && (kind == 'I' || kind == 'K')) return kind == 'I' ? INFINITY : 0;
    return x < 0 && !is_entire ? NAN : bessel(kind, order, x, 0).re;
}
