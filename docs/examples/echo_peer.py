"""A WebRTC peer for the gateway that echoes a data channel, and leaves all mDNS to gwagent.

Usage: echo_peer.py offer|answer [STATE_DIR]
Descriptions travel on stdin and stdout, one JSON string a line. Closing stdin hangs up.
"""

import asyncio
import json
import secrets
import sys

from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription

from gwagent import client


async def main(role: str, state_dir: str = client.STATE_DIR) -> None:
    scope = secrets.token_hex(8)  # one for each call, so that no name links two calls
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))  # no TURN, so "no_relay" needs no care
    channel = connection.createDataChannel("echo", negotiated=True, id=0)
    channel.on("message", lambda text: channel.send(f"echo: {text}"))

    async def send(description: RTCSessionDescription) -> None:
        await connection.setLocalDescription(description)
        sdp = connection.localDescription.sdp
        concealed = await asyncio.to_thread(client.conceal, sdp, scope, state_dir=state_dir)
        print(json.dumps(concealed["sdp"]), flush=True)

    async def receive(kind: str) -> None:
        sdp = json.loads(await asyncio.to_thread(sys.stdin.readline))
        revealed = await asyncio.to_thread(client.reveal, sdp, state_dir)
        sdp = revealed["sdp"]
        if revealed["omitted"]:  # or aiortc may give up before the peer's own checks arrive
            sdp = sdp.replace("a=end-of-candidates\r\n", "")
        await connection.setRemoteDescription(RTCSessionDescription(sdp, kind))

    try:
        if role == "offer":
            await send(await connection.createOffer())
            await receive("answer")
        else:
            await receive("offer")
            await send(await connection.createAnswer())
        await asyncio.to_thread(sys.stdin.read)
    finally:
        await connection.close()
        client.release(scope, state_dir)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
