"""The queue in plain SimPy, the paper's tool: a check on our simulator, and its baseline."""

import numpy as np
import simpy


def system_times(rate, primary, secondary, delay, customers, seed):
    """Each class's system times. The three laws are functions that draw from a NumPy generator."""
    rng, env = np.random.default_rng(seed), simpy.Environment()
    server, finished = simpy.Resource(env), env.event()
    times = {"primary": [], "secondary": []}

    def customer(name, service):
        arrived = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(service(rng))
        times[name].append(env.now - arrived)
        if len(times["primary"]) + len(times["secondary"]) == customers:
            finished.succeed()

    def triggered():
        yield env.timeout(delay(rng))
        yield from customer("secondary", secondary)

    def source():
        while True:
            yield env.timeout(rng.exponential(1 / rate))
            env.process(customer("primary", primary))
            env.process(triggered())

    env.process(source())
    env.run(finished)
    return {name: np.array(values) for name, values in times.items()}
