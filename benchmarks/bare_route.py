"""The peer for the service: FastAPI parses the same body and returns constant bytes."""

import socket
import sys

import uvicorn
from fastapi import FastAPI, Response
from pydantic import BaseModel


class Channel(BaseModel):
    type: str
    gains: list[float]


class Group(BaseModel):
    antennas: list[int]
    budget: float


class Problem(BaseModel):
    channel: Channel
    total_power: float
    groups: list[Group]


def main(descriptor: int, reply_bytes: int) -> None:
    app, reply = FastAPI(), b"0" * reply_bytes

    @app.post("/v1/solve")
    async def solve(problem: Problem) -> Response:
        return Response(reply, media_type="application/json")

    config = uvicorn.Config(app, access_log=False, log_level="warning", proxy_headers=False)
    uvicorn.Server(config).run([socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
