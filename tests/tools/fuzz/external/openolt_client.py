"""Activates the ONUs of an OpenOLT server and reads their vendor. With `faulty`, it trusts the answer to be text."""

import sys

import grpc
from voltha_protos import openolt_pb2 as pb
from voltha_protos.openolt_pb2_grpc import OpenoltStub

GET_VENDOR = "0001490a010000008000".ljust(80, "0").encode()


def manage(address, faulty):
    olt = OpenoltStub(grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]))
    for indication in olt.EnableIndication(pb.Empty(), wait_for_ready=True):
        kind = indication.WhichOneof("data")
        told = getattr(indication, kind)
        if kind == "onu_disc_ind":
            olt.ActivateOnu(pb.Onu(intf_id=told.intf_id, onu_id=1, serial_number=told.serial_number))
        elif kind == "onu_ind" and told.oper_state == "up":
            olt.OmciMsgOut(pb.OmciMsg(intf_id=told.intf_id, onu_id=told.onu_id, pkt=GET_VENDOR))
        elif kind == "omci_ind" and told.pkt[2] in (0x29, 0x11):
            print(told.pkt[11:15].decode("ascii", "strict" if faulty else "backslashreplace"))


if __name__ == "__main__":
    manage(sys.argv[1], "faulty" in sys.argv)
