"""The steepest slope of pitch against angle that has been heard on one pin."""

from tunerd.control.sample import Sample

SPAN_CENTS = 30.0  # over less, a slope is mostly the ear's timing and the strikes' shaking
SPAN_DEG = 0.1  # a leap over less is the wire's doing, or an ear that has just caught up
LATE_S = 0.2  # a dip is so quick that its sound may go on falling this long after the motor stops


class SteepestSlope:
    def __init__(self) -> None:
        self.cents_per_deg = 0.0  # until a long enough stretch has been heard
        self._stroke: list[Sample] = []  # the readings since the socket last turned back

    def hear(self, sample: Sample) -> None:
        stroke = self._stroke
        if stroke:
            way_deg = stroke[-1].angle_deg - stroke[0].angle_deg
            if way_deg * (sample.angle_deg - stroke[-1].angle_deg) < 0:
                del stroke[:-1]
        for before in reversed(stroke):
            if abs(sample.angle_deg - before.angle_deg) < SPAN_DEG:
                continue
            if sample.least_cents - before.most_cents > SPAN_CENTS:
                self._learn(sample, before, before.angle_deg)
                break
            if before.least_cents - sample.most_cents > SPAN_CENTS:
                earlier = [one for one in stroke if one.t <= before.t - LATE_S] or stroke[:1]
                self._learn(sample, before, earlier[-1].angle_deg)
                break
        stroke.append(sample)

    def _learn(self, sample: Sample, before: Sample, from_deg: float) -> None:
        if turned_deg := sample.angle_deg - from_deg:
            self.cents_per_deg = max(self.cents_per_deg, (sample.cents - before.cents) / turned_deg)
