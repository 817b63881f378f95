function step_matlab()
% One step of Algorithm 2 in MATLAB or Octave, and the three lines that save it as step.mat.
K = 8; M = 24; Q = 8192; v = 10 ^ -1.5; beta = 2;
rng(0);
normal = @(m) complex(randn(Q, m), randn(Q, m)) / sqrt(2);
sigmoid = @(x) 1 ./ (1 + exp(-x));
tx = network(2 * K, M, 2 * K);
rx = network(2 * K, M, 1);

s = exp(1i * pi * (0:K-1) .^ 2 / (2 * K)) / sqrt(K);
[u, tx_tape] = forward(tx, @(x) max(x, 0) + exp(min(x, 0)) - 1, [real(s), imag(s)]);
y = u / norm(u);
a = sqrt(1 - v) * complex(y(1:K), y(K+1:end)) + sqrt(v / K) * normal(K);

labels = double(rand(Q, 1) < 0.5);
z = 10 ^ (12.5 / 20) * labels .* normal(1) .* a + normal(K) * chol(toeplitz(0.7 .^ (0:K-1)));
nu = sqrt(10 ^ (-11.7 / 10) / gamma(1 + 2 / beta));
for g = 1-K:K-1
  gain = nu * (-log(rand(Q, 1))) .^ (1 / beta) .* exp(2i * pi * rand(Q, 1));
  z = z + gain .* (a * diag(ones(K - abs(g), 1), g));
end

[logits, rx_tape] = forward(rx, sigmoid, [real(z), imag(z)]);
losses = log1p(exp(logits)) - labels .* logits;
drx = backward(rx, rx_tape, @(h) h .* (1 - h), (sigmoid(logits) - labels) / Q);
dy = losses' * (2 * K / v * sqrt(1 - v) * ([real(a), imag(a)] - sqrt(1 - v) * y)) / Q;
dtx = backward(tx, tx_tape, @(h) min(h, 0) + 1, (dy - y * (y * dy')) / norm(u));

step = struct('a', a, 'labels', labels, 'z', z, 'theta_t', tx, 'theta_r', rx);
step.dtheta_t = dtx; step.dtheta_r = drx;
save('-v7', 'step.mat', 'step');
end

function net = network(inputs, M, outputs)
net = struct('W1', randn(M, inputs) / sqrt(inputs), 'b1', zeros(M, 1), ...
             'W2', randn(M, M) / sqrt(M), 'b2', zeros(M, 1), ...
             'W3', randn(outputs, M) / sqrt(M), 'b3', zeros(outputs, 1));
end

function [output, tape] = forward(net, activation, x)
h1 = activation(x * net.W1' + net.b1');
h2 = activation(h1 * net.W2' + net.b2');
output = h2 * net.W3' + net.b3';
tape = {x, h1, h2};
end

function d = backward(net, tape, slope, d3)
[x, h1, h2] = tape{:};
d2 = (d3 * net.W3) .* slope(h2);
d1 = (d2 * net.W2) .* slope(h1);
d = struct('W1', d1' * x, 'b1', sum(d1, 1)', 'W2', d2' * h1, 'b2', sum(d2, 1)', ...
           'W3', d3' * h2, 'b3', sum(d3, 1)');
end
