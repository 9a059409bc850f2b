import { Command } from 'commander';

export function maintainCommand(): Command {
  return new Command('maintain');
}
