// For `node --import`: the process sends itself SIGTERM, or STOP_SIGNAL, when it is about to flush its first file.
import { heldUntilStopped } from './write-steps.js';

void heldUntilStopped(
  () => process.kill(process.pid, process.env.STOP_SIGNAL ?? 'SIGTERM'),
  () => new Promise(() => undefined),
);
