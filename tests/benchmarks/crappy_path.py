"""crappy's image path, from its Camera block to a CameraProcess: crappy_path.py RATE STALL.

Prints the frames a second that arrived, and the fraction lost. crappy is GPL, and is only called.
"""

import sys
import time

import crappy
import numpy as np

RATE, STALL = float(sys.argv[1]), float(sys.argv[2])
SECONDS = 4


class FromMemory(crappy.camera.Camera):
    def open(self, **_):
        self.frames = np.random.default_rng(0).integers(6000, 6100, (16, 512, 640), np.uint16)
        self.count = 0

    def get_image(self):
        self.count += 1
        return time.time(), self.frames[self.count % 16]


class Counter(crappy.blocks.camera_processes.CameraProcess):
    def init(self):
        self.seen, self.stalled = [], time.perf_counter()

    def loop(self):
        self.seen.append((time.perf_counter(), self.metadata["ImageUniqueID"]))
        if STALL and time.perf_counter() - self.stalled > 1:
            self.stalled = time.perf_counter()
            time.sleep(STALL)

    def finish(self):
        (start, first), (end, last) = self.seen[0], self.seen[-1]
        count = len(self.seen) - 1
        print("result", count / (end - start), 1 - count / (last - first), flush=True)


class Counted(crappy.blocks.Camera):
    def prepare(self):
        self.process_proc = Counter()
        super().prepare()

    def loop(self):
        super().loop()
        if time.time() - self.t0 > SECONDS:
            self.stop()


if __name__ == "__main__":
    shape = {"img_shape": (512, 640), "img_dtype": "uint16"}
    camera = Counted(
        "FromMemory", config=False, config_backend="tkinter", freq=RATE or None, debug=None, **shape
    )
    crappy.start(log_level=None, no_raise=True)
