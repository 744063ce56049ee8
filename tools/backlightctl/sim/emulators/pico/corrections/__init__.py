"""Where rp2040py 0.3.6 departs from the RP2040. Each module puts one block right, and gives its reasons.

What is still not the silicon:

- There is one core, at a fixed 125 MHz. Flash has no latency, for reading or for writing.
- Taking an interrupt and returning from it cost no cycles. PUSH does not count a cycle for LR.
- Of the misaligned accesses, only the reading of a word is a fault.
- DMA transfers never contend for the bus, and erratum RP2040-E13 (an interrupt after an abort) is absent.
- The I2C block moves whole bytes: its SDA and SCL edges do not reach the pads.
- PWM is free-running and edge-aligned only. Any other mode raises NotImplementedError.
- A PIO instruction that stalls resumes up to one PIO cycle early.
"""
