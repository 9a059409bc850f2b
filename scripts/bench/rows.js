// The requests that are compared with a Git process. For each:
//   variations(git, path)  the variables of the first request and of the repeats; a function gets the previous answer
//   git(variables)         the commands that give the same answer, as [arguments, input, whether it writes objects]
//   actual(data)           the answer as lines
//   expected(git)          a function from a request's variables and index to Git's lines; by default the commands' output
//   again, first           the targets, as multiples of Git's time; `first` only where it is below the usual one
import { HISTORY_ROWS } from './history-rows.js';
import { LOOKUP_ROWS } from './lookup-rows.js';

export const ROWS = [...LOOKUP_ROWS, ...HISTORY_ROWS];
