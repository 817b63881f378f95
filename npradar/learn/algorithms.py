"""One iteration of each way to train (Sec. III). ``train`` repeats them.

Any part may be a reader's own, so each is handed copies of the arrays that are needed again.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from npradar.arrays import Real
from npradar.errors import InputError, require_shape
from npradar.learn.gradients import judge, pathwise_gradient, policy_gradient, receiver_gradient
from npradar.learn.interface import Channel, draw_labels, transmit
from npradar.learn.state import Radar, Settings
from npradar.nn import Moments
from npradar.radar import Scenario, echo


class Step(NamedTuple):
    """The outcome of one iteration."""

    radar: Radar
    loss: float  # the last batch's mean cross-entropy, without the penalty
    transmissions: int  # how many pulses it sent


Method = Callable[[Radar, Channel, Generator, Settings], Step]


def simultaneous(radar: Radar, channel: Channel, rng: Generator, settings: Settings) -> Step:
    """Algorithm 2: one batch of explored waveforms trains both networks."""
    pi, Q = settings.pi, settings.batch
    y, tape = radar.transmitter.forward()
    labels = draw_labels(rng, Q, settings.target_prior)
    a = pi.sample(rng, y.copy(), Q)
    z = transmit(channel, rng, a, labels)
    losses, dtheta_r = receiver_gradient(radar.receiver, z, labels, settings.loss)  # eq. 28
    dy = policy_gradient(losses, a, y, pi, settings.baseline)  # eq. 29
    dtheta_t = radar.transmitter.backward(tape, dy + settings.penalty_gradient(y))  # eq. 22
    radar = update_receiver(radar, dtheta_r, settings)  # eq. 30
    radar = update_transmitter(radar, dtheta_t, settings)
    return Step(radar, float(losses.mean()), Q)


def receiver_only(radar: Radar, channel: Channel, rng: Generator, settings: Settings) -> Step:
    """Sec. III-A: supervised learning on a fixed waveform, with the policy off."""
    labels = draw_labels(rng, settings.batch, settings.target_prior)
    z = transmit(channel, rng, radar.waveform, labels)
    losses, dtheta_r = receiver_gradient(radar.receiver, z, labels, settings.loss)  # eq. 11
    radar = update_receiver(radar, dtheta_r, settings)  # eq. 12
    return Step(radar, float(losses.mean()), settings.batch)


def alternating(radar: Radar, channel: Channel, rng: Generator, settings: Settings) -> Step:
    """Algorithm 1: a batch for the receiver, then a second batch for the transmitter."""
    radar = receiver_only(radar, channel, rng, settings).radar

    pi, Q = settings.pi, settings.batch
    y, tape = radar.transmitter.forward()
    labels = draw_labels(rng, Q, settings.target_prior)
    a = pi.sample(rng, y.copy(), Q)
    z = transmit(channel, rng, a, labels)
    losses, _, _ = judge(radar.receiver, z, labels, settings.loss)  # by the updated receiver
    dy = policy_gradient(losses, a, y, pi, settings.baseline)  # eq. 15
    dtheta_t = radar.transmitter.backward(tape, dy + settings.penalty_gradient(y))  # eq. 22
    radar = update_transmitter(radar, dtheta_t, settings)  # eq. 16
    return Step(radar, float(losses.mean()), 2 * Q)


def known_channel(radar: Radar, channel: Channel, rng: Generator, settings: Settings) -> Step:
    """Sec. IV-B: descend eq. 32 with no policy. This alone looks inside the channel."""
    if not isinstance(channel, Scenario) or type(channel).__call__ is not Scenario.__call__:
        raise InputError("known-channel training needs a Scenario that does not override __call__")
    y, tape = radar.transmitter.forward()
    labels = draw_labels(rng, settings.batch, settings.target_prior)
    cells, noise = channel.draw(rng, labels.copy(), y.dtype)
    require_shape("for this waveform, the noise must be", noise.shape, (len(labels), len(y)))
    z = echo(y[None], cells) + noise
    losses, dtheta_r = receiver_gradient(radar.receiver, z, labels, settings.loss)
    dy = pathwise_gradient(radar.receiver, z, labels, cells, settings.loss)  # in place of eq. 33
    dtheta_t = radar.transmitter.backward(tape, dy + settings.penalty_gradient(y))  # eq. 22
    radar = update_receiver(radar, dtheta_r, settings)
    radar = update_transmitter(radar, dtheta_t, settings)
    return Step(radar, float(losses.mean()), settings.batch)


METHODS: dict[str, Method] = {
    "simultaneous": simultaneous,
    "alternating": alternating,
    "known-channel": known_channel,
    "receiver-only": receiver_only,
}


def update_receiver(radar: Radar, dtheta: Real, settings: Settings) -> Radar:
    """Eq. 12: one step of the optimiser on theta_R."""
    receiver, moments = _update(radar.receiver, dtheta, radar.receiver_moments, settings)
    return replace(radar, receiver=receiver, receiver_moments=moments)


def update_transmitter(radar: Radar, dtheta: Real, settings: Settings) -> Radar:
    """Eqs. 16 and 24: one step of the optimiser on theta_T."""
    transmitter, moments = _update(radar.transmitter, dtheta, radar.transmitter_moments, settings)
    return replace(radar, transmitter=transmitter, transmitter_moments=moments)


def _update(net: Any, dtheta: Real, moments: Moments, settings: Settings) -> tuple[Any, Moments]:
    """Either network after the step, and moments that are marked as its own."""
    theta = net.theta
    require_shape("a network's backward pass must give dtheta", np.shape(dtheta), theta.shape)
    require_shape("Adam's old moments must be", np.shape(moments.m) or theta.shape, theta.shape)
    moments = replace(moments, m=copy(moments.m), v=copy(moments.v))
    rate = float(settings.learning_rate)  # a NumPy float64 would turn a float32 theta into one
    theta, moments = settings.optimizer(theta.copy(), dtheta.copy(), moments, rate)
    net = net.with_theta(theta)
    return net, replace(moments, theta=net.theta)
