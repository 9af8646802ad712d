"""The transmission convergence layer of XG-PON (G.987.3), XGS-PON (G.9807.1) and NG-PON2 (G.989.3) as bytes.

    downstream frame:  PSBd | HLend | BWmap | PLOAM messages | XGEM frames | trailer (not in XG-PON)
    upstream burst:    header | [PLOAMu] | for each allocation: [DBRu] | XGEM frames | trailer

`framing.XgtcFraming` converts between these and the terms of `tc`. It takes the fixed parts from `headers` and `psbd`,
the bandwidth map and buffer reports from `bwmap`, and XGEM frames from `xgem`. `security` has the keys, MICs and
encryption. Emulated frames travel without idle fill, FEC parity and scrambling; `line` adds them, for comparison with
a real line. PtP WDM has no grants or bursts: `amcc` has its management frame.

PLOAM messages are declared in three modules, each extending the tables of the one before: `ploam` (XG-PON and
XGS-PON), `ngpon2_ploam` (TWDM) and `ptp_ploam` (PtP WDM). A later standard adds fields to a message by subclassing it.
A new message is a `Record` in the first module that has it, and an entry in that module's downstream or upstream
table: the docstring of `tc` lists the steps.
"""
