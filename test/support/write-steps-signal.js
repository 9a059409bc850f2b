// For `node --import`: the process sends itself SIGTERM when it is about to flush its first file.
import { heldUntilStopped } from './write-steps.js';

void heldUntilStopped(
  () => process.kill(process.pid, 'SIGTERM'),
  () => new Promise(() => undefined),
);
