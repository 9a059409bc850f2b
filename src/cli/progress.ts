import { SingleBar } from 'cli-progress';
import { printable } from './terminal.js';

export interface ProgressBar {
  update(done: number): void;
  stop(): void;
}

/** A bar on standard error, if that is a terminal. It leaves nothing behind. */
export function startProgress(label: string, total: number): ProgressBar {
  const bar = new SingleBar({
    format: '{label} {bar} {percentage}% ({value}/{total})',
    barCompleteChar: '█',
    barIncompleteChar: '░',
    barsize: 30,
    clearOnComplete: true,
    linewrap: true,
  });
  bar.start(total, 0, { label: printable(label) });
  return { update: (done) => bar.update(Math.min(done, total)), stop: () => bar.stop() };
}
