/** Prints a Markdown table row by row, as the results come. */
export function startTable(title, columns) {
  console.log(`\n## ${title}\n`);
  printRow(columns);
  printRow(columns.map(() => '---'));
}

export function printRow(cells) {
  console.log(`| ${cells.join(' | ')} |`);
}

export const figure = (value) =>
  Number(value.toPrecision(value >= 100 ? 3 : 2)).toLocaleString('en-US', { maximumFractionDigits: 6 });

/** A figure with its target. One that misses it is bold, and fails the run. */
export function against(value, { atMost = Infinity, atLeast = 0 }) {
  const holds = !(value > atMost || value < atLeast);
  if (!holds) process.exitCode = 1;
  return `${holds ? figure(value) : `**${figure(value)}**`} (${atLeast ? `≥ ${atLeast}` : `≤ ${atMost}`})`;
}
