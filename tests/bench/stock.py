"""Stock pynetdicom: sends each file to a port on an association of its own."""

import socket
import sys

from pydicom import dcmread
from pynetdicom import AE

for path in sys.argv[2:]:
    dataset, ae = dcmread(path), AE()
    ae.add_requested_context(dataset.SOPClassUID, dataset.file_meta.TransferSyntaxUID)
    association = ae.associate("127.0.0.1", int(sys.argv[1]))
    # Or most of its time would be the peer's delayed acknowledgement.
    association.dul.socket.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    assert association.send_c_store(dataset).Status == 0
    association.release()
