# First, so that NumPy has one thread, as it has in the `eupnea` command and the workers.
import webapp  # noqa: F401
