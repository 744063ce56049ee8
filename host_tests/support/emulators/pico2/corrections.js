// Where rp2350js 2.0.1 departs from the RP2350, in what MicroPython and the firmware use.
'use strict';

const SYSTEM_HZ = 150e6;
const ERASE_NS = 45e6; // The flash chip's typical times, for a sector and for a page
const PROGRAM_NS = 0.4e6;

const ROUNDINGS = [
  (x) => Math.sign(x) * Math.round(Math.abs(x)), // VRINTA
  (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x)), // VRINTN
  Math.ceil, // VRINTP
  Math.floor, // VRINTM
];

/** ADR.W does not align the PC, VRINT is missing, and doubles and the GPIO coprocessor are decoded wrongly. */
function correctInstructions(thumb32) {
  const execute = thumb32.executeThumb32;
  thumb32.executeThumb32 = (core, pc, first, second) => {
    if ((first & 0xec00) === 0xec00) {
      if ((second & 0xf00) === 0) return gpioCoprocessor(core, first, second);
      if ((first & 0xff20) === 0xed00 && (second & 0xf00) === 0xb00) return moveDouble(core, pc, first, second);
      if ((second & 0xf50) === 0xa40 && round(core.regs.s, first, second)) return 1;
    }
    const cycles = execute(core, pc, first, second);
    const isAdr = ((first & 0xfbff) === 0xf20f || (first & 0xfbff) === 0xf2af) && second < 0x8000;
    if (isAdr) core.regs.r[(second >> 8) & 15] -= pc & 2;
    return cycles;
  };
}

/** VLDR and VSTR of both words. The SDK's alarm pool marks a cancelled timer so. */
function moveDouble({ chip, regs }, pc, first, second) {
  const words = new Uint32Array(regs.s.buffer, 8 * (second >> 12), 2);
  const base = (first & 15) === 15 ? (pc + 4) & ~3 : regs.r[first & 15];
  const address = base + (first & 0x80 ? 4 : -4) * (second & 0xff);
  for (const n of [0, 1]) {
    if (first & 0x10) words[n] = chip.readUint32(address + 4 * n);
    else chip.writeUint32(address + 4 * n, words[n]);
  }
  return 3;
}

function round(registers, first, second) {
  let rounding;
  if ((first & 0xffbc) === 0xfeb8) rounding = ROUNDINGS[first & 3];
  else if ((first & 0xffbf) === 0xeeb6 && second & 0x80) rounding = Math.trunc; // VRINTZ
  else if ((first & 0xffbe) === 0xeeb6 && !(second & 0x80)) rounding = ROUNDINGS[1]; // VRINTR, VRINTX
  else return false;
  const source = ((second & 15) << 1) | ((second >> 5) & 1);
  registers[((second >> 12) << 1) | ((first >> 6) & 1)] = rounding(registers[source]);
  return true;
}

/** The forms in the SDK's gpio_coproc.h that MicroPython uses, done through SIO's registers. */
function gpioCoprocessor(core, first, second) {
  const { r } = core.regs;
  const register = { 0: 0x10, 4: 0x30, 8: 0x04 }[second & 15]; // OUT, OE, IN
  const [PUT, SET, CLEAR, XOR] = [0, 8, 16, 24];
  const write = (alias, mask) => core.chip.sio.writeUint32(register + alias, mask, 0);
  const rt = second >> 12;
  const operation = (first >> 5) & 7;
  if (register && (first & 0xfff0) === 0xec40 && (second & 0xf0) === 0x40) {
    write(r[first & 15] & 1 ? SET : CLEAR, 1 << r[rt]);
  } else if (register && first === 0xee10) {
    r[rt] = core.chip.sio.readUint32(register, 0);
  } else if (register && (first & 0xff1f) === 0xee00) {
    write([PUT, XOR, SET, CLEAR][operation & 3], operation & 4 ? 1 << r[rt] : r[rt]);
  } else {
    throw new Error(`the GPIO coprocessor's instruction ${first.toString(16)} ${second.toString(16)}`);
  }
  return 1;
}

/** An interrupt does not preserve the floating-point registers. */
function stackFloats(core) {
  const { exceptionEntry, exceptionReturn, regs } = core;
  const words = new Uint32Array(regs.s.buffer, 0, 16);
  const frames = [];
  core.exceptionEntry = (number) => {
    frames.push([words.slice(), regs.fpscr]);
    exceptionEntry.call(core, number);
  };
  core.exceptionReturn = (code) => {
    const [saved, fpscr] = frames.pop();
    words.set(saved);
    regs.fpscr = fpscr;
    exceptionReturn.call(core, code);
  };
}

/** PWM has the RP2040's clock and register map, and a wrap leaves its DMA request on. */
function correctPwm(chip) {
  const { pwm, dma } = chip;
  const { readUint32, writeUint32 } = pwm;
  for (const slice of pwm.channels) slice.timer.frequency = SYSTEM_HZ;
  const isExtraSlice = (offset) => offset >= 0xa0 && offset < 0xf0;
  const moved = (offset) => (offset < 0xf0 ? offset : offset - 0x50);
  pwm.readUint32 = (offset) => (isExtraSlice(offset) ? 0 : readUint32.call(pwm, moved(offset)));
  pwm.writeUint32 = (offset, value) => isExtraSlice(offset) || writeUint32.call(pwm, moved(offset), value);
  chip.dma_setDREQ = (request) => {
    if (request < 32 || request > 43) return dma.setDREQ(request);
    for (const channel of dma.channels) {
      if (channel.treq === request && channel.active) channel.transferAlarm.schedule(0);
    }
  };
}

/** State machines want a step for every system cycle, even in sleep. Here each has an alarm instead. */
function pacePio(chip, pio) {
  const resumes = pio.machines.map((machine) => {
    let due = false;
    const alarm = chip.clock.createAlarm(() => {
      machine.curClockPhase = machine.clockDiv - 256;
      machine.step();
      due = false;
      resume();
    });
    const resume = () => {
      pio.checkChangedPins();
      if (due || !machine.enabled || machine.waiting) return;
      const cycles = ((1 + machine.remainingDelay) * (machine.clockDiv || 1 << 24)) / 256;
      alarm.schedule((cycles * 1e9) / SYSTEM_HZ);
      machine.remainingDelay = 0;
      due = true;
    };
    after(machine, 'checkWait', resume);
    after(machine, 'restart', () => (due = false));
    return resume;
  });
  after(pio, 'writeUint32', () => resumes.forEach((resume) => resume()));
}

function after(object, name, action) {
  const method = object[name];
  object[name] = (...values) => {
    method.apply(object, values);
    action();
  };
}

/** A soft reset restarts core 1, which never runs here: keep its bit in the PSM, and answer for it. */
function answerForCore1(chip) {
  const [FORCE_OFF, CORE1, FIFO_WRITE] = [4, 1 << 24, 0x54];
  const psm = chip.peripherals[0x40018];
  const { writeUint32 } = psm;
  psm.writeUint32 = (offset, value) => {
    if (offset !== FORCE_OFF) return writeUint32.call(psm, offset, value);
    if (psm.frceOff & ~value & CORE1) chip.sio.writeUint32(FIFO_WRITE, 0, 1);
    psm.frceOff = value;
  };
}

/** Nothing is behind the QMI's direct mode, through which the boot ROM erases and programs the flash. */
function attachFlash(chip) {
  const [CSR, TX, RX] = [0, 4, 8];
  const [ENABLED, SELECTED, RX_EMPTY, WIDE, NO_PUSH] = [1, 1 << 2, 1 << 16, 1 << 18, 1 << 20];
  const qmi = chip.peripherals[0x400d0];
  const { readUint32, writeUint32 } = qmi;
  let sent = [];
  let replies = 0; // Each is 0: the status is never busy, since a command's time passes at once.
  const finish = ([command, high, middle, low, ...data]) => {
    const address = (high << 16) | (middle << 8) | low;
    const erased = { 0x20: 1 << 12, 0xd8: 1 << 16 }[command];
    if (erased) chip.flash.fill(0xff, address & -erased, (address & -erased) + erased);
    if (command === 0x02) data.forEach((byte, n) => (chip.flash[address + n] &= byte));
    chip.clock.tick(erased ? ERASE_NS : command === 0x02 ? PROGRAM_NS : 0);
  };
  // Missing registers read as all ones, which in a QSPI pin's CTRL tells the boot ROM to give up.
  chip.peripherals[0x40030].readUint32 = (offset) => (offset & 4 ? 0 : 0xffffffff);
  qmi.readUint32 = (offset) => {
    if (offset === RX && replies) replies--;
    const value = readUint32.call(qmi, offset);
    return offset === CSR && replies ? (value & ~RX_EMPTY) >>> 0 : value;
  };
  qmi.writeUint32 = (offset, value) => {
    if (offset === TX) {
      sent.push(...(value & WIDE ? [value & 0xff, (value >> 8) & 0xff] : [value & 0xff]));
      if (!(value & NO_PUSH)) replies++;
    } else if (offset === CSR && qmi.directCsr & ~value & ENABLED) {
      if (qmi.directCsr & SELECTED) finish(sent);
      sent = [];
    }
    writeUint32.call(qmi, offset, value);
  };
}

/** The pins' interrupt registers are decoded wrongly. INTR, INTE, INTF and INTS each have six words. */
function correctPinInterrupts(chip) {
  const io = chip.peripherals[0x40028];
  const { readUint32, writeUint32 } = io;
  const decode = (offset) => {
    const word = (offset - 0x230) / 4;
    return word >= 0 && word < 24 && [Math.floor(word / 6), chip.gpio.slice(8 * (word % 6), 8 * (word % 6) + 8)];
  };
  io.readUint32 = (offset) => {
    const [register, pins] = decode(offset) || [];
    if (!pins) return readUint32.call(io, offset);
    const bits = ({ irqStatus: raw, irqEnableMask: enabled, irqForceMask: forced }) =>
      [raw, enabled, forced, (raw & enabled) | forced][register];
    return pins.reduce((word, pin, n) => word | (bits(pin) << (4 * n)), 0) >>> 0;
  };
  io.writeUint32 = (offset, value) => {
    const [register, pins] = decode(offset) || [];
    if (!pins) return writeUint32.call(io, offset, value);
    pins.forEach((pin, n) => {
      if (register === 0) pin.updateIRQValue((io.rawWriteValue >> (4 * n)) & 15);
      else if (register < 3) pin[register === 1 ? 'irqEnableMask' : 'irqForceMask'] = (value >> (4 * n)) & 15;
    });
    chip.updateIOInterrupt();
  };
}

function correctChip(chip) {
  chip.clkSys = chip.clkPeri = SYSTEM_HZ;
  stackFloats(chip.core[0]);
  correctPwm(chip);
  correctPinInterrupts(chip);
  for (const pio of chip.pio) pacePio(chip, pio);
  answerForCore1(chip);
  attachFlash(chip);
}

module.exports = { correctChip, correctInstructions };
