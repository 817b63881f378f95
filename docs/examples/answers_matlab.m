function answers_matlab(vectors_file, answers_file)
% Every stage in MATLAB syntax, with the gradients written by hand.
% Usage: answers_matlab('vectors.mat', 'answers.mat')
% Samples are rows here, so the waveforms, which load as columns, are turned with .'
d = load(vectors_file);
K = numel(d.in_s); v = d.in_policy_variance;
y = d.in_y.'; u = d.in_u.'; dy = d.in_dy.';

o.dense_y = d.in_x * d.in_W' + d.in_b';
o.dense_dx = d.in_dh * d.in_W;
o.dense_dW = d.in_dh' * d.in_x;
o.dense_db = sum(d.in_dh, 1);
[o.elu_y, slope] = elu(d.in_h);
o.elu_dx = slope .* d.in_dh;
[o.sigmoid_y, slope] = sigmoid(d.in_h);
o.sigmoid_dx = slope .* d.in_dh;
o.stack_real = to_real(d.in_z);
o.stack_complex = to_complex(d.in_x);
o.normalize_y = u / norm(u);
o.normalize_du = normalize_backward(u, dy);
[o.loss_each, o.loss_dlogits] = cross_entropy(d, d.in_logits);
o.loss_mean = mean(o.loss_each);
[o.transmitter_y, o.transmitter_dtheta] = transmitter(d, dy);
[o.receiver_logits, o.receiver_dtheta, o.receiver_dz] = receiver(d, d.in_theta_r, d.in_z, d.in_dlogits);

nu = sqrt(d.in_clutter_power' / gamma(1 + 2 / d.in_shape));
o.clutter_gamma = nu .* (-log(d.in_uniform)) .^ (1 / d.in_shape) .* exp(1i * d.in_phase);
o.noise_n = d.in_noise_normal * chol(toeplitz(d.in_rho .^ (0:K-1))) / sqrt(2);
[o.channel_z, o.channel_da] = channel(d, d.in_a, d.in_dz);
o.par_value = max(abs(u) .^ 2) / mean(abs(u) .^ 2);
o.par_du = normalize_backward(u, par_gradient(u / norm(u)));
omega = zeros(K);
lag = (1:K)' - (1:K);
for band = d.in_bands'
    part = (exp(2i * pi * band(2) * lag) - exp(2i * pi * band(1) * lag)) ./ (2i * pi * lag);
    part(lag == 0) = band(2) - band(1);
    omega = omega + band(3) * part;
end
o.spectrum_omega = omega;
o.spectrum_value = real(d.in_y' * omega * d.in_y);
o.spectrum_dy = 2 * omega * d.in_y;
o.explore_a = explore(d, y);
o.explore_log_density = -K * log(pi * v / K) - K / v * sum(abs(d.in_a - sqrt(1 - v) * y) .^ 2, 2);
o.score_dy = score(d, d.in_a, y);

[losses, o.receiver_gradient_dtheta] = supervised(d, d.in_theta_r, d.in_z);
o.receiver_gradient_loss = mean(losses);
[o.policy_gradient_loss, ~, o.policy_gradient_dy] = policy_on(d, d.in_theta_r, y);
[~, ~, o.pathwise_gradient_dy] = policy_off(d, d.in_theta_r, y);
o.adam_theta = adam(d, d.in_theta', d.in_gradients);

y = transmitter(d, dy);
penalty = d.in_par_weight * par_gradient(y) + d.in_spectrum_weight * 2 * y * omega.';
for method = {'receiver_only', 'alternating', 'simultaneous', 'known_channel'}
    name = method{1};
    if strcmp(name, 'simultaneous')
        [loss, dtheta_r, dy] = policy_on(d, d.in_theta_r, y);
    else
        [loss, dtheta_r, dy] = policy_off(d, d.in_theta_r, y);
    end
    theta_r = adam(d, d.in_theta_r', dtheta_r')';
    if strcmp(name, 'alternating')
        [loss, ~, dy] = policy_on(d, theta_r, y);
    end
    o.([name '_loss']) = loss;
    o.([name '_dtheta_r']) = dtheta_r;
    o.([name '_theta_r']) = theta_r;
    if ~strcmp(name, 'receiver_only')
        [~, dtheta_t] = transmitter(d, dy + penalty);
        o.([name '_dtheta_t']) = dtheta_t;
        o.([name '_theta_t']) = adam(d, d.in_theta_t', dtheta_t');
    end
end
save(answers_file, '-struct', 'o', '-v7');
end

function [y, slope] = elu(x)
slope = exp(min(x, 0));
y = max(x, 0) + slope - 1;
end

function [y, slope] = sigmoid(x)
y = 1 ./ (1 + exp(-x));
slope = y .* (1 - y);
end

function x = to_real(z)
x = [real(z), imag(z)];
end

function z = to_complex(x)
z = x(:, 1:end/2) + 1i * x(:, end/2+1:end);
end

function du = normalize_backward(u, dy)
y = u / norm(u);
du = (dy - y * real(dy * y')) / norm(u);
end

function [losses, dlogits] = cross_entropy(d, x)
losses = max(x, 0) - d.in_labels .* x + log1p(exp(-abs(x)));
dlogits = (sigmoid(x) - d.in_labels) / numel(x);
end

function [x, dtheta, delta] = mlp(theta, sizes, activation, x, output_gradient)
% output_gradient is a function of the network's output.
for l = 1:3
    count = sizes(l) * sizes(l + 1);
    W{l} = reshape(theta(1:count), sizes(l), sizes(l + 1))';
    b = theta(count + (1:sizes(l + 1)));
    theta = theta(count + sizes(l + 1) + 1:end);
    slope{l} = 1;
    if l > 1
        [x, slope{l}] = activation(x);
    end
    inputs{l} = x;
    x = x * W{l}' + b';
end
delta = output_gradient(x);
dtheta = [];
for l = 3:-1:1
    dtheta = [reshape(inputs{l}' * delta, [], 1); sum(delta, 1)'; dtheta];
    delta = (delta * W{l}) .* slope{l};
end
end

function [y, dtheta] = transmitter(d, dy)
backward = @(x) to_real(normalize_backward(to_complex(x), dy));
K = numel(d.in_s); M = numel(d.in_b);
[x, dtheta] = mlp(d.in_theta_t, [2*K M M 2*K], @elu, to_real(d.in_s.'), backward);
y = to_complex(x) / norm(x);
end

function [logits, dtheta, dz] = receiver(d, theta, z, dlogits)
K = numel(d.in_s); M = numel(d.in_b);
[logits, dtheta, dx] = mlp(theta, [2*K M M 1], @sigmoid, to_real(z), @(x) dlogits);
dz = to_complex(dx);
end

function [z, da] = channel(d, a, dz)
K = size(a, 2);
target = d.in_labels .* d.in_alpha;
z = target .* a + d.in_noise;
da = conj(target) .* dz;
for g = 1-K:K-1
    J = diag(ones(K - abs(g), 1), -g);
    z = z + d.in_gamma(:, g + K) .* (a * J');
    da = da + conj(d.in_gamma(:, g + K)) .* (dz * J);
end
end

function dy = par_gradient(y)
[~, peak] = max(abs(y));
dy = zeros(size(y));
dy(peak) = 2 * numel(y) * y(peak);
end

function a = explore(d, y)
v = d.in_policy_variance;
a = sqrt(1 - v) * y + sqrt(v / (2 * numel(y))) * d.in_policy_normal;
end

function dy = score(d, a, y)
v = d.in_policy_variance;
dy = 2 * numel(y) / v * sqrt(1 - v) * (a - sqrt(1 - v) * y);
end

function [losses, dtheta, dz] = supervised(d, theta, z)
[losses, dlogits] = cross_entropy(d, receiver(d, theta, z, d.in_dlogits));
[~, dtheta, dz] = receiver(d, theta, z, dlogits);
end

function [loss, dtheta, dy] = policy_on(d, theta, y)
a = explore(d, y);
[losses, dtheta] = supervised(d, theta, channel(d, a, d.in_dz));
loss = mean(losses);
dy = mean(losses .* score(d, a, y), 1);
end

function [loss, dtheta, dy] = policy_off(d, theta, y)
[losses, dtheta, dz] = supervised(d, theta, channel(d, y, d.in_dz));
[~, da] = channel(d, y, dz);
loss = mean(losses);
dy = sum(da, 1);
end

function history = adam(d, theta, gradients)
m = 0; v = 0;
for t = 1:size(gradients, 1)
    m = 0.9 * m + 0.1 * gradients(t, :);
    v = 0.999 * v + 0.001 * gradients(t, :) .^ 2;
    theta = theta - d.in_rate * (m / (1 - 0.9 ^ t)) ./ (sqrt(v / (1 - 0.999 ^ t)) + 1e-8);
    history(t, :) = theta;
end
end
