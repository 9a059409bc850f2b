import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { printable } from './terminal.js';

/** Adds to the parser's complaints what the user most likely meant. */
export function withUsageHints(command: Command): Command {
  return command.configureOutput({
    outputError(complaint, write) {
      const lines = complaint.trimEnd().split('\n');
      const hint = hintFor(complaint, command);
      const isSuggested = lines.at(-1)?.startsWith('(Did you mean') ?? false;
      const said = isSuggested ? lines.slice(0, -1) : lines;
      const more = hint ?? (isSuggested ? lines.at(-1) : `See ${usageOf(command)} --help.`);
      write(`${printable(said.join('\n'))}\n${printable(more ?? '')}\n`);
    },
  });
}

function hintFor(complaint: string, command: Command): string | undefined {
  const [, kind, word = ''] = /unknown (command|option) '(.*)'/s.exec(complaint) ?? [];
  if (kind === undefined) return undefined;
  if (word === 'version' || (word === '-v' && !command.parent)) return 'For the version: packgate --version';
  if (kind === 'command') {
    if (word.includes('{')) return "To run a query: packgate query '{ … }'";
    return existsSync(word) ? `To serve it: packgate serve ${word}` : undefined;
  }
  if (/^--(?:tokens?|jwt-secret)\b/.test(word))
    return 'Secrets have no option: set PACKGATE_TOKENS or PACKGATE_JWT_SECRET, or use --config.';
  const [flag = ''] = word.split('=');
  const has = ({ options }: Command): boolean => options.some(({ long }) => long === flag);
  if (has(command)) return `${flag} takes no value.`;
  const owners = (command.parent ?? command).commands.filter(has).map(usageOf);
  return owners.length > 0 ? `${flag} is an option of ${owners.join(', ')}.` : undefined;
}

function usageOf(command: Command): string {
  return command.parent ? `${command.parent.name()} ${command.name()}` : command.name();
}
