"""What the hosts say: candidates as browsers send them, and a home's service discovery."""

import hashlib
import socket
import struct
import uuid

from dnslib import AAAA, NSEC, PTR, QTYPE, RR, SRV, TXT, A, DNSHeader, DNSQuestion, DNSRecord

FLUSH = 0x8001
_DEVICES = 30
_SERVICES = {
    "_googlecast._tcp.local": "ve=05 md=Chromecast ic=/setup/icon.png fn=Kitchen ca=201221 st=0 nf=1 rs=",
    "_airplay._tcp.local": "acl=0 features=0x4A7FDFD5,0xBC157FDE flags=0x18644 model=AppleTV11,1 "
    f"protovers=1.1 srcvers=770.8.1 osvers=17.4 vv=2 pk={'5e' * 32} "
    f"deviceid=02:00:00:00:00:01 btaddr=02:00:00:00:00:02 fex=1d9/St5/FbwooQ igl=1 gcgl=1 "
    f"gid={uuid.UUID(int=1)} pi={uuid.UUID(int=2)} psi={uuid.UUID(int=3)}",
    "_ipp._tcp.local": "txtvers=1 qtotal=1 rp=ipp/print ty=Laser Color=T Duplex=T Scan=T priority=20 "
    "pdl=application/pdf,image/urf,image/pwg-raster URF=CP1,IS1,MT1-2-3,RS600,V1.4,W8,SRGB24 "
    "adminurl=http://printer.local./#airprint product=(Laser_MFP_M428) usb_MFG=Maker usb_MDL=Laser_MFP_M428 "
    "usb_CMD=PJL,PCL,PCLXL,POSTSCRIPT,PDF,URF,PWGRaster kind=document,envelope,photo PaperMax=legal-A4 "
    f"note=Study mopria-certified=2.0 TLS=1.2 Fax=T rfo=ipp/faxout air=none UUID={uuid.UUID(int=4)}",
}


def new_name() -> bytes:
    return b"\x24" + str(uuid.uuid4()).encode() + b"\x05local\0"


def query(name: bytes) -> bytes:
    return struct.pack(">6H", 0, 0, 1, 0, 0, 0) + name + struct.pack(">HH", QTYPE.A, 1)


def answer(name: bytes, address: str, ttl: int = 120) -> bytes:
    record = struct.pack(">HHIH", QTYPE.A, FLUSH, ttl, 4) + socket.inet_aton(address)
    return struct.pack(">6H", 0, 0x8400, 0, 1, 0, 0) + name + record


def is_response(packet: bytes) -> bool:
    return bool(packet[2] & 0x80)


def chatter() -> list[tuple[bytes, bytes]]:
    """For each device, a query for its service and its response."""
    return [_exchange(number, list(_SERVICES)) for number in range(_DEVICES)]


def _address(number: int) -> str:
    return f"192.168.2.{100 + number}"


def _exchange(number: int, services: list[str]) -> tuple[bytes, bytes]:
    service = services[number % len(services)]
    identity = uuid.UUID(bytes=hashlib.sha256(bytes([number])).digest()[:16])
    # A cast device's host name has the shape of a candidate, which makes it the hard case for a filter.
    host = f"{identity}.local" if "cast" in service else f"device-{number}.local"
    instance = f"Device-{identity.hex}.{service}"
    pointer = RR(service, QTYPE.PTR, ttl=4500, rdata=PTR(instance))

    asking = DNSRecord(DNSHeader(id=0, bitmap=0), q=DNSQuestion(service, QTYPE.PTR))
    if number % 2:  # as phones browse: several services at once, and an answer that they already know
        asking.add_question(*(DNSQuestion(other, QTYPE.PTR) for other in services if other != service))
        asking.add_answer(RR(service, QTYPE.PTR, ttl=4000, rdata=PTR(f"Known.{service}")))
    response = DNSRecord(DNSHeader(id=0, bitmap=0x8400), a=pointer)
    response.add_ar(
        RR(instance, QTYPE.TXT, FLUSH, 4500, TXT([f"id={identity.hex}", *_SERVICES[service].split()])),
        RR(instance, QTYPE.SRV, FLUSH, 120, SRV(0, 0, 8009, host)),
        RR(host, QTYPE.A, FLUSH, 120, A(_address(number))),
        RR(host, QTYPE.AAAA, FLUSH, 120, AAAA(f"fd00:2::{100 + number}")),
    )
    if "cast" not in service:  # Bonjour adds a link-local address, and says which types each name has
        response.add_ar(
            RR(host, QTYPE.AAAA, FLUSH, 120, AAAA(f"fe80::{100 + number}")),
            RR(instance, QTYPE.NSEC, FLUSH, 4500, NSEC(instance, ["TXT", "SRV"])),
            RR(host, QTYPE.NSEC, FLUSH, 120, NSEC(host, ["A", "AAAA"])),
        )
    if "airplay" in service:
        about = f"Device-{identity.hex}._device-info._tcp.local"
        response.add_answer(RR(about, QTYPE.TXT, ttl=4500, rdata=TXT("model=J305AP")))
    return bytes(asking.pack()), bytes(response.pack())
