"""OMCI (ITU-T G.988): messages, the catalogue of managed entities, and the MIB that both ends keep.

The OLT manages an ONU by reading and writing its MIB: a set of managed entities, each an instance of a class with up
to 16 attributes. The OLT sends a request and the ONU responds. Alarms, attribute value changes and test results come
from the ONU unasked.

Messages:

    message    the header, and the sizes of the baseline and extended formats
    codes      message types, results and class numbers
    contents   the fixed part of each message type's contents
    values     attribute values, which follow that part as a mask selects them
    requests   builds the OLT's requests
    replies    reads the ONU's responses and notifications
    explain    any message as a tree of named fields

The MIB:

    catalog    every class and its attributes, read from catalog.json
    defaults   what a new entity holds
    mib        the entities of one ONU, or the OLT's copy of them
    tables     what writing a row does to a table attribute
    upload     entities to and from the records of a MIB upload
    pointers   which attribute points at which class

Behaviour is not here: `olt/omci` has the manager, and `onu/omci` the agent.
"""
