function [x, shape] = cgc_points(varargin)
    zero = 0;
    for i = 1:nargin
        zero = zero + zeros(size(varargin{i}));
    end
    shape = size(zero);
    x = zeros(numel(zero), nargin);
    for i = 1:nargin
        x(:, i) = reshape(double(varargin{i}) + zero, [], 1);
    end
end

function total = cgc_kernel_sum(kernel, centres, weights, x)
    total = zeros(size(x, 1), 1);
    count = 1 + floor(65536 / (1 + numel(weights)));
    for start = 1:count:numel(total)
        block = start:min(start + count - 1, numel(total));
        total(block) = sum(kernel(x(block, :), centres) .* weights, 2);
    end
end

function total = cgc_tiled_sum(kernel, centres, weights, normals, cuts, starts, x)
    % A tree of cuts leads each point to a tile, which has its own run of the centres.
    normals = reshape(normals, size(x, 2), [])';
    cuts = cuts(:);
    total = zeros(size(x, 1), 1);
    node = total + 1;
    while any(node <= numel(cuts))
        node = 2 * node + (sum(x .* normals(node, :), 2) > cuts(node));
    end
    for tile = unique(node)' - numel(cuts)
        inside = node == tile + numel(cuts);
        own = starts(tile) + 1:starts(tile + 1);
        total(inside) = cgc_kernel_sum(kernel, centres(:, own), weights(:, own), x(inside, :));
    end
end

function y = cgc_spline(knots, coefficients, degree, x)
    % De Boor's recursion. Outside its knots the spline holds its end values.
    knots = knots(:);
    coefficients = coefficients(:);
    x(x < knots(degree + 1)) = knots(degree + 1);
    x(x > knots(end - degree)) = knots(end - degree);
    starts = find(diff(knots) > 0);
    starts = starts(starts > degree & starts < numel(knots) - degree);
    first = interp1([knots(starts); knots(end - degree)], [starts; starts(end)], x, 'previous');
    first(isnan(first)) = starts(1);
    first = first - degree;
    d = zeros(numel(x), degree + 1);
    for j = 0:degree
        d(:, j + 1) = coefficients(first + j) + 0 * x;
    end
    for r = 1:degree
        for j = degree:-1:r
            left = knots(first + j);
            share = (x - left) ./ (knots(first + j + 1 + degree - r) - left);
            d(:, j + 1) = (1 - share) .* d(:, j) + share .* d(:, j + 1);
        end
    end
    y = d(:, end);
end

function total = cgc_legendre_series(coefficients, count, patch, z)
    % At each row of z, the tensor series of its patch. The last input's terms lie side by side.
    coefficients = reshape(coefficients, count ^ size(z, 2), []);
    total = zeros(numel(patch), 1);
    for start = 1:4096:numel(patch)
        block = start:min(start + 4095, numel(patch));
        sums = coefficients(:, patch(block));
        for i = size(z, 2):-1:1
            p = [zeros(1, numel(block)); ones(count, numel(block))];
            for n = 1:count - 1
                p(n + 2, :) = ((2 * n - 1) * z(block, i)' .* p(n + 1, :) - (n - 1) * p(n, :)) / n;
            end
            sums = reshape(sums, count, [], numel(block));
            sums = sum(sums .* reshape(p(2:end, :), count, 1, []), 1);
        end
        total(block) = sums(:);
    end
end

function node = cgc_leaves(along, places, below, above, x)
    node = ones(size(x, 1), 1);
    inner = find(along(node) >= 0);
    while ~isempty(inner)
        at = node(inner);
        value = x(sub2ind(size(x), inner, along(at) + 1));
        past = value(:) > places(at);
        node(inner) = 1 + past .* above(at) + ~past .* below(at);
        inner = find(along(node) >= 0);
    end
end

function y = cgc_patches(low, high, tie, along, places, below, above, centres, halves, ...
                         coefficients, claims, overhang, count, claim_count, n, x)
    % A tree of boxes leads each point to a polynomial. Outside the domain it is NaN.
    tree = {along(:), places(:), below(:), above(:)};
    [below, above] = tree{3:4};
    centres = reshape(centres, n, [])';
    halves = reshape(halves, n, [])';
    is_given = ~any(isnan(x), 2);
    x = min(max(x, low), high);
    node = cgc_leaves(tree{:}, x);
    for corner = 0:2 ^ n - 1
        empty = below(node) == above(node);
        node(empty) = cgc_leaves(tree{:}, x(empty, :) + tie .* (2 * bitget(corner, n:-1:1) - 1));
    end
    counts = above(node) - below(node);
    first = 1 + below(node) .* (counts > 0);
    patch = first;
    best = -Inf(size(first));
    z = (x - centres(first, :)) ./ halves(first, :);
    for k = 0:max(counts) - 1
        shared = counts > max(k, 1);
        claim = -Inf(size(first));
        claim(shared) = cgc_legendre_series(claims, claim_count, first(shared) + k, z(shared, :));
        patch(claim > best) = first(claim > best) + k;
        best = max(best, claim);
    end
    z = min(max((x - centres(patch, :)) ./ halves(patch, :), -overhang), overhang);
    y = cgc_legendre_series(coefficients, count, patch, z);
    y(counts == 0 | ~is_given) = NaN;
end

function y = cgc_select(condition, chosen, other)
    zero = zeros(size(condition + chosen + other));
    condition = condition + zero;
    chosen = chosen + zero;
    y = other + zero;
    y(condition ~= 0) = chosen(condition ~= 0);
    y(isnan(condition)) = NaN;
end

function y = cgc_real(y)
    % What has no real value is undefined, as it was in the fit.
    if ~isreal(y)
        y(imag(y) ~= 0) = NaN;
        y = real(y);
    end
end

function y = cgc_newton(advice, k, guess, sizes, given)
    % Component k of a root. advice gives the squared residual and Newton's step, which is halved
    % until that falls.
    root = guess + zeros(size(given, 1), 1);
    best = Inf(size(given, 1), 1);
    step = 0 * root;
    whole = NaN * root;
    for trial = 1:200
        found = advice([root - step, given]);
        better = found(:, 1) < best;
        best(better) = found(better, 1);
        root(better, :) = root(better, :) - step(better, :);
        whole(better, :) = found(better, 2:end);
        step = step / 2;
        step(better, :) = whole(better, :);
        if ~any(any(abs(step) > 1e-12 * (abs(root) + sizes)))
            break
        end
    end
    y = root(:, k);
    y(~all(abs(whole) <= 1e-6 * (abs(root) + sizes), 2) & best ~= 0) = NaN;
end
