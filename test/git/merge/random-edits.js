import { executable, link, submodule } from './histories.js';

const FOLDERS = ['', '', 'a/', 'a/', 'a/b/', 'a/b/c/', 'b/', 'c/', 'c/b/', 'd/', 'd/e/'];
const NAMES = ['f', 'g', 'h', 'i', 'j', 'k', 'a.txt', 'b', 'e'];
const COMMON_LINES = ['', '', '}', '{', '\treturn;', '\t}'];

/** Makes files, and changes them as people do. Names and lines come from small stocks, so that changes often meet. */
export class RandomEdits {
  #serial = 0;

  constructor(random) {
    this.random = random;
  }

  pick(items) {
    return items[this.random(items.length)];
  }

  /** `variety` is the number of different lines; 0 stands for mostly unique ones. */
  lines(count, variety) {
    const line = () => {
      if (variety > 0) return `line ${this.random(variety)}`;
      return this.random(4) === 0 ? this.pick(COMMON_LINES) : `statement number ${this.#serial++};`;
    };
    return Array.from({ length: count }, line);
  }

  text(count = 4 + this.random(25), variety = 0) {
    const end = this.random(8) === 0 ? '\r\n' : '\n';
    return this.lines(count, variety).join(end) + (this.random(8) === 0 ? '' : end);
  }

  editText(text, edits = 1 + this.random(2), variety = 0) {
    const end = text.includes('\r\n') && this.random(8) > 0 ? '\r' : '';
    const lines = text.split('\n');
    for (; edits > 0; edits--) {
      const from = this.random(lines.length);
      const added =
        this.random(4) === 0
          ? lines.slice(from, from + 1 + this.random(4))
          : this.lines(this.random(4), variety).map((line) => line + end);
      lines.splice(this.random(lines.length + 1), this.random(3), ...added);
    }
    return lines.join('\n');
  }

  file(files) {
    const kind = this.random(30);
    if (kind === 0) return link(`target ${this.random(3)}`);
    if (kind === 1) return submodule(1 + this.random(3));
    if (kind === 2) return `\0${this.text()}`;
    if (kind === 3) return executable(this.text());
    if (kind === 4) return '';
    const original = this.pick(Object.values(files));
    if (kind < 7 && original) return original;
    return kind < 9 && original ? this.editFile(original) : this.text();
  }

  editFile(file) {
    if (typeof file === 'string') return this.random(12) === 0 ? executable(file) : this.editText(file);
    if (file.mode === '100755') return this.random(3) === 0 ? file.content : executable(this.editText(file.content));
    return file.mode === '120000' ? link(`target ${this.random(9)}`) : submodule(1 + this.random(9));
  }

  tree() {
    const files = {};
    for (let count = 3 + this.random(14); count > 0; count--) put(files, this.path(), this.file(files));
    return files;
  }

  editTree(original, edits = 1 + this.random(4)) {
    const files = { ...original };
    for (; edits > 0; edits--) {
      const path = this.pick(Object.keys(files));
      const kind = path === undefined ? 0 : this.random(16);
      if (kind < 3) put(files, this.path(), this.file(files));
      else if (kind < 9) files[path] = this.editFile(files[path]);
      else if (kind < 10) delete files[path];
      else if (kind < 11) files[path] = this.file(files);
      else if (kind < 14)
        this.#move(files, [[path, this.random(2) ? this.path() : this.folder() + path.split('/').at(-1)]]);
      else this.#moveFolder(files, path);
    }
    return files;
  }

  path() {
    return this.folder() + this.pick(NAMES);
  }

  folder() {
    return this.pick(FOLDERS);
  }

  #moveFolder(files, member) {
    const names = member.split('/');
    if (names.length === 1) return;
    const from = `${names.slice(0, 1 + this.random(names.length - 1)).join('/')}/`;
    const places = [this.folder(), this.folder(), this.folder(), 'x/', `x/${from}`];
    const to = this.pick(places);
    const inside = Object.keys(files).filter((path) => path.startsWith(from));
    this.#move(
      files,
      inside.map((path) => [path, (this.random(8) === 0 ? this.pick(places) : to) + path.slice(from.length)]),
    );
  }

  #move(files, moves) {
    const moved = moves.map(([from, to]) => [to, this.random(3) === 0 ? this.editFile(files[from]) : files[from]]);
    for (const [from] of moves) delete files[from];
    for (const [to, file] of moved) put(files, to, file);
  }
}

/** Whatever is in the way goes: files above the path, or below it. */
export function put(files, path, file) {
  for (const other of Object.keys(files)) {
    if (other.startsWith(`${path}/`) || path.startsWith(`${other}/`)) delete files[other];
  }
  files[path] = file;
}
