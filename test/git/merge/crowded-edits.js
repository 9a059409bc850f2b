import { executable, link, submodule } from './histories.js';
import { put, RandomEdits } from './random-edits.js';

/** Files are near copies of a few texts, and share their few names with folders. So ties and clashes are the rule. */
export class CrowdedEdits extends RandomEdits {
  tree() {
    this.letters = [...'abcde'.slice(0, 2 + this.random(4))];
    this.families = 2 + this.random(10);
    this.oddness = this.pick([0, 0, 1, 4]);
    return super.tree();
  }

  path(depth = 1 + this.random(3)) {
    return Array.from({ length: depth }, () => this.pick(this.letters)).join('/') + this.pick(['', '', 'f', 'g', '.h']);
  }

  folder() {
    return this.random(8) === 0 ? '' : `${this.path(1 + this.random(2))}/`;
  }

  file() {
    const family = this.random(this.families);
    const text = Array.from({ length: 9 }, (_, line) => `family ${family}, line ${line}\n`).join('');
    if (this.random(10) >= this.oddness) return this.random(2) ? text : this.editText(text);
    return this.pick([
      link(`target ${this.random(3)}`),
      submodule(1 + this.random(3)),
      '',
      `\0${text}`,
      executable(text),
    ]);
  }

  editText(text) {
    const lines = text.split('\n');
    for (let edits = this.pick([1, 1, 1, 2, 3, 4]); edits > 0; edits--) {
      const place = this.random(lines.length - 1);
      lines[place] = lines[place].replace(/ v\d|$/, ` v${this.random(3)}`);
    }
    return lines.join('\n');
  }

  editTree(original, edits) {
    const files = super.editTree(original, edits);
    const neighbour = this.random(2) ? this.pick(Object.keys(files)) : undefined;
    if (neighbour) put(files, neighbour.replace(/[^/]*$/, this.path(1 + this.random(2))), this.file());
    return files;
  }
}
