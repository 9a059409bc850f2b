import type { Oid } from '../../hash/hash.js';
import { leadingWord } from '../../tables/fanout-table.js';
import { itemAt } from '../../lists/search.js';
import type { PathKey } from './changed-paths.js';
import type { GraphLayer, GraphRecord } from './graph-layer.js';

/** A single file or a chain of layers, base first. Positions run over the whole chain. */
export class CommitGraph {
  readonly commitCount: number;
  /** Levels and corrected times do not compare with each other, so the latter count only if every layer has them. */
  readonly hasCorrectedTimes: boolean;
  readonly hasChangedPaths: boolean;
  #isSafe: boolean | undefined;

  constructor(readonly layers: readonly GraphLayer[]) {
    this.commitCount = layers.reduce((sum, layer) => sum + layer.oids.count, 0);
    this.hasCorrectedTimes = layers.every((layer) => layer.hasCorrectedTimes);
    this.hasChangedPaths = layers.some((layer) => layer.filters !== undefined);
  }

  /** Several versions of Git wrote wrong corrected times for what follows a date far in the future. */
  hasSafeCorrectedTimes(): boolean {
    return (this.#isSafe ??= this.hasCorrectedTimes && !this.layers.some((layer) => layer.showsFarFuture()));
  }

  /** The commit's position, or -1. */
  find(oid: Oid): number {
    const word = leadingWord(oid);
    for (const { oids, commitsInBase } of this.layers) {
      const index = oids.find(oid, word);
      if (index >= 0) return commitsInBase + index;
    }
    return -1;
  }

  oidAt(position: number): Oid {
    const layer = this.layerOf(position);
    return layer.oids.oidAt(position - layer.commitsInBase);
  }

  treeAt(position: number): Oid {
    const layer = this.layerOf(position);
    return layer.treeAt(position - layer.commitsInBase);
  }

  recordAt(position: number): GraphRecord {
    const layer = this.layerOf(position);
    return layer.recordAt(position - layer.commitsInBase);
  }

  /** False only if a filter shows that the path is as in the commit's first parent. */
  mayHaveChanged(position: number, path: PathKey): boolean {
    const layer = this.layerOf(position);
    return layer.filters?.mayHaveChanged(position - layer.commitsInBase, path) ?? true;
  }

  layerOf(position: number): GraphLayer {
    let index = 0;
    while (position >= (this.layers[index + 1]?.commitsInBase ?? Infinity)) index++;
    return itemAt(this.layers, index);
  }

  release(): void {
    for (const { file } of this.layers) file.release();
  }
}
