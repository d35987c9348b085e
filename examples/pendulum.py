"""How do you swing up a noisy pendulum, with a motor that is five times too weak to lift it?"""

import matplotlib.pyplot as plt
import numpy as np

import ulamquest as uq


def swing(t, point, torque):
    angle, speed = point
    return speed, torque - np.sin(angle) - 0.05 * speed


bounds, upright = [(0, 2 * np.pi), (-3, 3)], uq.Circle((np.pi, 0), 0.2)
pendulum = uq.Flow(
    swing, bounds, tau=0.5, periodic=[True, False], parameters={"torque": 0.0}, noise=0.014, name="pendulum"
)
law = uq.policy(pendulum, upright, control="torque", max_kick=0.2, kicks=3, M=160, a=(0.0, 0.0))
print(f"From rest: {law.mean_steps:.1f} steps are promised, and the real pendulum takes {law.observed.mean_steps:.1f}")

# The law is all that a controller needs. Here it drives a pendulum that ulamquest knows nothing of.
generator, point, torques, angles = np.random.default_rng(0), np.zeros(2), [], []
while np.hypot(point[0] - np.pi, point[1]) > 0.2:
    torques.append(law.kick_at(point))
    for _ in range(100):
        point += 0.005 * np.array(swing(0, point, torques[-1])) + 0.014 * np.sqrt(0.005) * generator.normal(size=2)
    point[0] %= 2 * np.pi
    angles.append((point[0] + np.pi) % (2 * np.pi) - np.pi)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
uq.plot(law, left)
right.plot(angles, label="angle")
right.step(range(len(torques)), np.multiply(torques, 5), where="pre", label="5 × torque")
right.set_xlabel("step")
right.legend()
figure.savefig("pendulum.png")
