"""Finds a speaker by its name and plays a file to it, with pyatv. Usage: play.py NAME FILE"""

import asyncio
import sys

import pyatv
from pyatv.support import rtsp


async def play(name, path):
    # shairport-sync takes the fmtp line to mean ALAC, and pyatv sends PCM.
    rtsp.ANNOUNCE_PAYLOAD = rtsp.ANNOUNCE_PAYLOAD.partition("a=fmtp")[0]
    loop = asyncio.get_running_loop()
    (speaker,) = [each for each in await pyatv.scan(loop, timeout=3) if each.name == name]
    connection = await pyatv.connect(speaker, loop)
    await connection.stream.stream_file(path)
    await asyncio.gather(*connection.close())


if __name__ == "__main__":
    asyncio.run(play(*sys.argv[1:]))
