// Commands for `git fast-import`. Times are in seconds from the start of a generated history.

const LONG_FILES = { second: 'lib/url.c', large: 'top0/part0/unit0/core.c' };

/** A long file that keeps changing. The generated projects call theirs as Git's repository does. */
export const longFileOf = (repository) => LONG_FILES[repository.split('-')[0]] ?? 'ref-filter.c';

const who = (time) => `Bench <bench@example.com> ${1_500_000_000 + time} +0000`;

export const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;

export const commit = ({ branch, mark, time, message, rest }) =>
  `commit refs/heads/${branch}\nmark :${mark}\ncommitter ${who(time)}\n${data(message)}${rest}\n`;

export const tag = (name, mark, from, time, message = name) =>
  `tag ${name}\nmark :${mark}\nfrom :${from}\ntagger ${who(time)}\n${data(message)}`;
