"""Frames in plain pyzmq, with no thermorig: subscriber.py ADDRESS, as the rig prints it."""

import sys

import msgspec
import numpy as np
import zmq

desk, camera = zmq.Context().socket(zmq.DEALER), zmq.Context().socket(zmq.SUB)
desk.connect(sys.argv[1])
desk.send(msgspec.msgpack.encode({"action": "directory"}))
camera.connect(msgspec.msgpack.decode(desk.recv())["value"]["camera"]["latest"]["local"])
camera.subscribe("camera")
for _ in range(10):
    topic, header, buffer = camera.recv_multipart()
    header = msgspec.msgpack.decode(header)
    print(header["time"], np.frombuffer(buffer, header["dtype"]).reshape(header["shape"]).mean())
