"""The dialect that netmiko, scrapli and ntc-templates call `huawei_smartax`.

ponemu is not that vendor's product, and has none of its code. The columns and words here are those that public clients
parse: many cut lines by position, and ntc-templates refuses a line that it does not know. Those clients call an ONU an
ONT, and a port frame/slot/port (F/S/P).

`commands` lists the commands and `parameters` their values. `wording` has the errors and questions, and `fields` how
values are written. The handlers are in `session`, `orders`, `onts`, `optics`, `boards` and `configuration`, and find
what a command names through `lookup`.
"""
