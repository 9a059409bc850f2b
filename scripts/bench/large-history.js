// Fills the repository in the working folder with a history of the Linux kernel's size: 1.5 million commits, 10 million
// objects and 90,000 files. Topics of 14 commits each work in one of 60 folders, and are merged 20 topics after they began.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { commit, data, longFileOf, tag } from './fast-import.js';
import { range } from './measure.js';

const [TOPICS, TOPIC_LENGTH, TOPICS_IN_FLIGHT] = [100_000, 14, 20];
const [TOP_FOLDERS, FILES_A_TOP_FOLDER, FILES_A_FOLDER] = [60, 1500, 15];
const TOPICS_A_TAG = 111;
const SECONDS_A_TOPIC = 3000;

const importer = spawn('git', ['-c', 'pack.compression=1', 'fast-import', '--quiet'], {
  stdio: ['pipe', 'inherit', 'inherit'],
});
const send = (text) => importer.stdin.write(text) || once(importer.stdin, 'drain');

let seed = 1;
const random = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
const sourceLine = (number) => `\tif (name_${number % 50_021}_of(device, ${number % 997})) return error;\n`;

/** By file, how often it has changed. Each change rewrites one line. */
const versions = new Uint32Array(TOP_FOLDERS * FILES_A_TOP_FOLDER);
const longLines = range(3000).map(sourceLine);
let lastMark = 0;
let blobs = '';

function put(path, text) {
  blobs += `blob\nmark :${++lastMark}\n${data(text)}`;
  return `M 644 :${lastMark} ${path}\n`;
}

function changeFile(file) {
  const [version, length] = [versions[file]++, 10 + (file % 31)];
  const line = (n) => sourceLine(file * 131 + n * n + 7919 * Math.floor((version + n) / length));
  const folder = Math.floor(file / FILES_A_FOLDER);
  const path = `top${Math.floor(folder / 100)}/part${Math.floor(folder / 10) % 10}/unit${folder % 10}/f${file}.c`;
  return put(path, `/* ${file}, version ${version} */\n${range(length).map(line).join('')}`);
}

function changeLongFile(topic) {
  for (let count = 0; count < 3; count++) longLines[random(longLines.length)] = `\t/* changed in ${topic} */\n`;
  return put(longFileOf('large'), longLines.join(''));
}

async function record(branch, time, rest) {
  const message = `part: change ${lastMark}\n\n${range(3 + random(12))
    .map(() => `Why name_${random(50_021)}_of needs ${random(1e6).toString(36)} before ${random(1e6).toString(36)}.\n`)
    .join('')}`;
  await send(blobs + commit({ branch, mark: ++lastMark, time, message, rest }));
  blobs = '';
  return lastMark;
}

const merges = [await record('main', 0, range(versions.length).map(changeFile).join('') + changeLongFile(0))];
for (let topic = 1; topic <= TOPICS; topic++) {
  const top = (topic * 7) % TOP_FOLDERS;
  const fork = Math.max(0, topic - TOPICS_IN_FLIGHT);
  const home = top * FILES_A_TOP_FOLDER + random(FILES_A_TOP_FOLDER);
  let [tip, allChanges] = [merges[fork], ''];
  for (let step = 1; step <= TOPIC_LENGTH; step++) {
    const file = step % 3 === 0 ? top * FILES_A_TOP_FOLDER + random(FILES_A_TOP_FOLDER) : home;
    const neighbour = file - (file % FILES_A_FOLDER) + ((file + 1 + random(FILES_A_FOLDER - 1)) % FILES_A_FOLDER);
    const changes = changeFile(file) + (top === 0 && step === 7 ? changeLongFile(topic) : changeFile(neighbour));
    const time = Math.floor((fork + ((topic - fork) * step) / (TOPIC_LENGTH + 1)) * SECONDS_A_TOPIC);
    tip = await record('topic', time, (step === 1 ? `from :${tip}\n` : '') + changes);
    allChanges += changes;
  }
  merges.push(await record('main', topic * SECONDS_A_TOPIC, `merge :${tip}\n${allChanges}`));
  if (topic % TOPICS_A_TAG === 0) await send(tag(`v${topic}`, ++lastMark, merges[topic], topic * SECONDS_A_TOPIC));
}
importer.stdin.end();
[process.exitCode] = await once(importer, 'exit');
