// The program of the thread that `long-lines.ts` starts.
import { runNow } from '../runtime/pacer.js';
import { serveTasks } from '../runtime/side-thread.js';
import { compileLineMatcher, type PatternSource } from './line-matcher.js';
import { matchLine } from './shown-line.js';

export interface LineTask {
  readonly source: PatternSource;
  readonly text: string;
}

serveTasks(async ({ source, text }: LineTask) => runNow(matchLine(await compileLineMatcher(source, ''), text)));
