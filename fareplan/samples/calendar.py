"""A booking calendar for invented requests: whoever asks first gets a free car."""

import numpy as np

from fareplan.pricing.billing.trips import Indices

NO_CAR = -1


def book(
    pool: Indices, first: Indices, after: Indices, cars: Indices, unless: Indices | None = None
) -> Indices:
    """The car that each request gets, counted over all pools. They come in the order of asking.

    Times are slots of the calendar, from 0. A request with an earlier one in `unless` is a second
    try, which is made only if that found no car.
    """
    diaries = [bytearray(int(after.max(initial=0))) for _ in range(cars.sum())]
    ends = np.cumsum(cars).tolist()
    queues = [list(range(end - count, end)) for end, count in zip(ends, cars.tolist(), strict=True)]
    earlier = [NO_CAR] * len(pool) if unless is None else unless.tolist()
    given = [NO_CAR] * len(pool)
    requests = zip(pool.tolist(), first.tolist(), after.tolist(), earlier, strict=True)
    for n, (p, start, end, first_try) in enumerate(requests):
        if first_try != NO_CAR and given[first_try] != NO_CAR:
            continue
        for car in (queue := queues[p]):
            if diaries[car].find(1, start, end) < 0:
                diaries[car][start:end], given[n] = b"\1" * (end - start), car
                queue.remove(car)  # it goes to the back, so that the cars wear evenly
                queue.append(car)
                break
    return np.array(given, np.intp)
