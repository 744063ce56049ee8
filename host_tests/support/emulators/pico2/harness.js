// Runs an RP2350's first Arm core for board.py: one line of JSON in, one out. The argument is rp2350js's folder.
'use strict';

const path = require('path');
const readline = require('readline');
const { correctChip, correctInstructions } = require('./corrections.js');

const inPackage = (name) => require.resolve(path.join(process.argv[2], 'dist', 'cjs', name));
require.cache[inPackage('utils/load-firmware')] = { exports: {}, loaded: true }; // It alone needs a dependency.
const { RP2350, USBCDC } = require(inPackage('index'));
correctInstructions(require(inPackage('cortex-m33/execute-thumb32')));

const FLASH_BYTES = 4 << 20;
const LEVELS = [0, 1, null, 1, 0]; // By GPIOPinState: low, high, floating, pulled up, pulled down
const FAULTS = { 2: 'an NMI', 3: 'a hard fault', 4: 'a memory fault', 5: 'a bus fault', 6: 'a usage fault' };

let chip, usb, typed, stopped, polled;
let edges = [];
let printed = [];
const wires = Array.from({ length: 30 }, () => ({ held: null, pulledUp: false }));

const now = () => Math.round(chip.clock.nanos);

function crash(cause) {
  throw new Error(`the processor hit ${cause} at 0x${chip.core[0].currentInstrAddr.toString(16)}`);
}

function sense(pin) {
  const { held, pulledUp } = wires[pin.index];
  const level = Boolean(pin.outputEnable ? pin.outputValue : (held ?? (pulledUp || LEVELS[pin.value])));
  if (level !== pin.rawInputValue) pin.setInputValue(level);
}

function powerUp({ flash, inputPoll }) {
  const earlier = chip ? now() : 0;
  chip = new RP2350({ coreArch: 'arm' });
  chip.clock.tick(earlier);
  chip.flash.set(Buffer.from(flash, 'base64'));
  chip.logger = { debug() {}, info() {}, warn() {}, error: (_, message) => crash(message) };
  chip.watchdog.onWatchdogTrigger = () => crash('a watchdog reset, which is not emulated,');
  correctChip(chip);

  const core = chip.core[0];
  const { exceptionEntry } = core;
  core.exceptionEntry = (number) => (FAULTS[number] ? crash(FAULTS[number]) : exceptionEntry(number));
  core.onBreak = () => crash('a breakpoint or a panic');
  polled = false;
  core.blTaken = () => {
    if (core.regs.pc === inputPoll && usb.initialized) polled = true;
  };

  for (const pin of chip.gpio.slice(0, wires.length)) {
    const changed = () => {
      edges.push([now(), pin.index, LEVELS[pin.value]]);
      sense(pin);
    };
    pin.addListener(changed);
    changed();
  }
  typed = [];
  usb = new USBCDC(chip.usbCtrl);
  usb.onSerialData = (bytes) => {
    printed.push(...bytes);
    stopped = true;
  };
}

/** Until that time, or until the board prints. */
function run({ until, send }) {
  const { clock } = chip;
  const core = chip.core[0];
  const cycleNs = 1e9 / chip.clkSys;
  for (const byte of Buffer.from(send, 'base64')) typed.push(byte);
  if (usb.initialized) {
    for (const byte of typed.splice(0, usb.txFIFO.size - usb.txFIFO.itemCount)) usb.sendSerialByte(byte);
  }
  stopped = false;
  while (clock.nanos < until && !stopped) {
    if (!core.waiting) clock.tick(core.executeInstruction() * cycleNs);
    else clock.tick(Math.max(Math.min(clock.nextAlarm?.nanos ?? until, until) - clock.nanos, cycleNs));
  }
}

const COMMANDS = {
  powerUp,
  run,
  wire({ change }) {
    Object.assign(wires[change.pin], change);
    sense(chip.gpio[change.pin]);
  },
  flash: () => Buffer.from(chip.flash.buffer, 0, FLASH_BYTES).toString('base64'),
};

readline.createInterface({ input: process.stdin }).on('line', (line) => {
  const request = JSON.parse(line);
  let result, error;
  try {
    result = COMMANDS[request.command](request);
  } catch (caught) {
    error = caught.message;
  }
  const serial = Buffer.from(printed).toString('base64');
  process.stdout.write(JSON.stringify({ now: now(), edges, serial, polled, result, error }) + '\n');
  edges = [];
  printed = [];
});
