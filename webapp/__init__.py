import os

# NumPy reads this as it is imported. One process scores one night, and spare threads only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
