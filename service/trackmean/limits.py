"""Every limit on input, in one place. `docs/reference.md` states them for users."""

BODY_BYTES = 32 * 2**20
VALUES_PER_BODY = 6_000_000
STATES_PER_REPORT = 500_000
SCANS_PER_REPORT = 100_000
WINDOWS_PER_REPORT = 10_000
STATES_PER_FUSION = 5_000_000
STATES_PER_ANSWER = 2_000_000
DIMENSIONS = 64
NAME_LENGTH = 128

# Large enough for the year 5000, small enough to catch Unix milliseconds.
TIME = 1e11
COORDINATE = 1e12
