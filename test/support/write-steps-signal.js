// For `node --import`: the process sends itself SIGTERM when it first writes to a file whose path has SIGNAL_AT in it.
import { atWriteSteps } from './write-steps.js';

let hasSent = false;
void atWriteSteps(
  (_, call) => {
    // A slow disk from then on, so that the write cannot finish before the signal is handled.
    if (hasSent) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    if (hasSent || !call.startsWith('write') || !call.includes(process.env.SIGNAL_AT)) return;
    hasSent = true;
    process.kill(process.pid, 'SIGTERM');
  },
  () => new Promise(() => undefined),
);
