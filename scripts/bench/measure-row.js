// Measures one row, and prints the result as JSON. It has a process to itself, because the cost of starting Git grows
// with the size of the process that starts it.
import { setTimeout } from 'node:timers/promises';
import { longFileOf } from './fast-import.js';
import { Git, median, nameOf, range, withPackgate } from './measure.js';
import { copiesOf, isAvailable, pathOf } from './repositories.js';
import { ROWS } from './rows.js';

const WARM_UP_MILLISECONDS = 3000;
/** The warm-up's last garbage is collected meanwhile. */
const REST_MILLISECONDS = 200;
const GIT_MILLISECONDS = 1000;

/** Generated repositories lack much that real ones have, and V8 compiles anew for whatever it has not seen. */
const OTHER_REAL = {
  real: 'second',
  'real-maintained': 'second-maintained',
  'real-bitmap': 'second-maintained',
  second: 'real',
  large: 'second',
};

const { index, options } = JSON.parse(process.argv[2]);
const row = ROWS[index];
const sideOf = (name, mostRequests) => {
  const git = new Git(options.git, pathOf(name, options));
  return { git, name: nameOf(git.path), variations: row.variations(git, longFileOf(name)).slice(0, mostRequests) };
};
const [subject, other] = [sideOf(row.repository, row.mostRequests), sideOf(row.warmUp)];
const otherReal = OTHER_REAL[row.repository];
const realWarmUps = otherReal && isAvailable(otherReal, options) ? [sideOf(otherReal, 1)] : [];

async function askAll(server, { name, variations }, keepsText) {
  const answers = [];
  let previous;
  for (const variation of variations) {
    const variables = typeof variation === 'function' ? variation(previous) : variation;
    const { milliseconds, data } = await server.ask(row.query, { name, ...variables });
    previous = data.repository;
    answers.push({ variables, milliseconds, text: keepsText ? row.actual(previous).join('\n') : undefined });
  }
  return answers;
}

/** The median of as many of these as there is time for. */
function timeGit(variations) {
  const times = [];
  const start = performance.now();
  for (const variation of variations) {
    const commands = row.git(variation, subject.git);
    times.push(commands.reduce((sum, command) => sum + subject.git.timed(...command).milliseconds, 0));
    if (performance.now() - start > GIT_MILLISECONDS) break;
  }
  return median(times);
}

function check(rounds) {
  const outputOf = (variables) => row.git(variables, subject.git).flatMap((command) => subject.git.lines(...command));
  const expectedFor = row.expected?.(subject.git) ?? outputOf;
  for (const [position, { variables }] of rounds[0].answers.entries()) {
    const expected = expectedFor(variables, position).join('\n');
    if (rounds.every(({ answers }) => answers[position].text === expected)) continue;
    throw new Error(`${row.repository}, ${row.request}: answer ${position} differs from Git's.`);
  }
}

const copies = copiesOf(row.warmUp, options);
// Brings the files into the system's cache, for both.
timeGit(subject.variations.slice(0, 1));
const rounds = [];
for (let round = 0; round < options.rounds; round++) {
  await withPackgate([copies.folder, ...[subject, ...realWarmUps].map(({ git }) => git.path)], async (server) => {
    for (const side of realWarmUps) await askAll(server, side, false);
    const start = performance.now();
    for (let turn = 0; performance.now() - start < WARM_UP_MILLISECONDS; turn++) {
      await askAll(server, { ...other, name: copies.names[turn % copies.names.length] }, false);
    }
    await setTimeout(REST_MILLISECONDS);
    const answers = await askAll(server, subject, true);
    // In each round, since the machine's speed drifts.
    const git = timeGit(range(9).map(() => subject.variations[0]));
    rounds.push({ answers, git, memory: server.memory().peak });
  });
}
check(rounds);
const gitAgain = timeGit(subject.variations.slice(1));

const git = median(rounds.map((round) => round.git));
const firsts = rounds.map((round) => round.answers[0].milliseconds / round.git);
const again =
  median(rounds.flatMap(({ answers }) => answers.slice(1).map(({ milliseconds }) => milliseconds))) / gitAgain;
console.log(JSON.stringify({ git, firsts, again, memory: Math.max(...rounds.map(({ memory }) => memory)) }));
