"""relay.py PORT USER PASSWORD PIPE: opens a pipe over SMB on loopback, and relays messages.

On standard input and output, each message has its length before it, in two bytes.
"""
import struct
import sys

from impacket.smb3structs import SMB2_DIALECT_21
from impacket.smbconnection import SMBConnection

DISCONNECT = b"\xc9\0\0\0"
FSCTL_PIPE_TRANSCEIVE = 0x0011C017

port, user, password, name = sys.argv[1:]
# This dialect has no encryption, so a capture can be read.
smb = SMBConnection("127.0.0.1", "127.0.0.1", sess_port=int(port), preferredDialect=SMB2_DIALECT_21)
smb.login(user, password)
tree = smb.connectTree("IPC$")
pipe = smb.openFile(tree, name)
while head := sys.stdin.buffer.read(2):
    message = sys.stdin.buffer.read(struct.unpack("<H", head)[0])
    if message.startswith(DISCONNECT):
        smb.writeFile(tree, pipe, message)
        continue
    reply = smb.getSMBServer().ioctl(tree, pipe, FSCTL_PIPE_TRANSCEIVE, flags=1, inputBlob=message, maxOutputResponse=0xFFFF)
    sys.stdout.buffer.write(struct.pack("<H", len(reply)) + reply)
    sys.stdout.buffer.flush()
smb.closeFile(tree, pipe)
