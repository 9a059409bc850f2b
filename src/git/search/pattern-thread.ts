// The program of the thread that `long-lines.ts` starts.
import { parentPort } from 'node:worker_threads';
import { runNow } from '../runtime/pacer.js';
import { compileLineMatcher, type PatternSource } from './line-matcher.js';
import { matchLine } from './shown-line.js';

export interface LineTask {
  readonly source: PatternSource;
  readonly text: string;
}

parentPort?.on('message', ({ source, text }: LineTask) => {
  void compileLineMatcher(source, '').then((matcher) => parentPort?.postMessage(runNow(matchLine(matcher, text))));
});
