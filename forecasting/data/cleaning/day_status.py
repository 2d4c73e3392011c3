"""What the cleaning made of each day of a series."""

from enum import IntEnum


class DayStatus(IntEnum):
    UNKNOWN = 0  # before the first report, or not yet reported
    REPORTED = 1
    GAP = 2  # an ordinary day off, such as a Sunday: the next report covers it
    OUTAGE = 3
    DUMP = 4
    NEGATIVE = 5
    SPIKE = 6  # a jump that was taken back
    REVERSAL = 7  # the day that took it back
    DOUBTFUL = 8  # a last report too large to believe before the next one
    BATCH = 9  # no report was due: the place reports once or twice a week
