function y = cgc_gamma(x)
    y = gamma(x);
    y(x < 0 & x == round(x)) = NaN;
end

function y = cgc_lgamma(x)
    y = gammaln(abs(x));
    below = x < 0;
    y(below) = log(pi ./ abs(x(below) .* sin(pi * (x(below) - round(x(below)))))) - y(below);
end

function y = cgc_polygamma(n, x)
    % The recurrence brings x up to where psi is defined.
    y = zeros(size(x));
    x(~(x > -1e6)) = NaN;
    while any(x <= 0)
        low = x <= 0;
        y(low) = y(low) - (-1) ^ n * factorial(n) ./ x(low) .^ (n + 1);
        x(low) = x(low) + 1;
    end
    y(isnan(x)) = NaN;
    y(x > 0) = y(x > 0) + psi(n, x(x > 0));
end

function w = cgc_lambertw(x)
    % Halley's iteration on w - x exp(-w), from a series at the branch point or a logarithm.
    x(x < -exp(-1)) = NaN;
    p = sqrt(max(2 * (1 + exp(1) * x), 0));
    w = log1p(x) .* (1 - log1p(log1p(x)) ./ (2 + log1p(x)));
    w(x < -0.25) = -1 + p(x < -0.25) .* (1 - p(x < -0.25) / 3);
    for trial = 1:6
        e = x .* exp(-w);
        step = (w - e) ./ (1 + e + (w - e) .* e ./ (2 * (1 + e)));
        step(~isfinite(step) | p < 1e-5) = 0;
        w = w - step;
    end
    w(x == Inf) = Inf;
end

function w = cgc_faddeeva(z)
    % The trapezoid rule on nodes that straddle real(z), with the residue of the pole at z.
    below = imag(z) < 0;
    z(below) = -z(below);
    w = 0;
    for k = -14:13
        t = rem(real(z), 0.5) + 0.5 * k + 0.25;
        w = w + 0.5i / pi * exp(-t .^ 2) ./ (z - t);
    end
    near = imag(z) < 2 * pi;
    w(near) = w(near) + 2 * exp(-z(near) .^ 2) ./ (1 + exp(4 * pi * imag(z(near))));
    w(below) = 2 * exp(-z(below) .^ 2) - w(below);
end

function y = cgc_bessel(kind, order, z)
    % Point by point: Octave makes a table of a row of orders and a column of arguments.
    zero = zeros(size(order + z));
    y = NaN + zero;
    order = order + zero;
    z = z + zero;
    given = isfinite(order + z);
    y(given) = kind(order(given), z(given));
end

function y = cgc_real_bessel(kind, is_regular, order, x)
    y = real(cgc_bessel(kind, order, x));
    y(x < 0 & ~(is_regular & order == round(order))) = NaN;
end
