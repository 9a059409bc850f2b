import type { ByteString } from '../text/bytes.js';
import { GitError } from '../runtime/errors.js';
import { itemAt } from '../lists/search.js';
import type { BatchReader, FormatContext, Reader, SingleReader, Stamp, Subject } from './atoms/atom.js';
import type { Field } from './field.js';
import { peelAll } from './peel.js';
import { joinStamps } from './remember.js';

export interface OpenField extends Field {
  readonly reader: Reader;
}

/** One field's values for a batch of subjects, by index. A subject that could not be loaded throws its own error. */
export interface Column {
  text(index: number): ByteString;
  number(index: number): number;
}

/** Undefined where a field's target does not exist: a `*` on what is no tag. */
type Row = Subject | GitError | undefined;

export async function openFields(context: FormatContext, fields: readonly Field[]): Promise<OpenField[]> {
  const opened: OpenField[] = [];
  for (const { atom, target } of fields) {
    opened.push({ atom, target, reader: await atom.open(context) });
    if (context.pacer.isDue()) await context.pacer.pause();
  }
  return opened;
}

/** Covers what the fields' values depend on, beyond their refs, their objects and the config. */
export async function stampOfFields(fields: readonly OpenField[]): Promise<Stamp> {
  const stamps: Stamp[] = [];
  for (const { reader } of fields) if (reader.stamp) stamps.push(await reader.stamp());
  return joinStamps(stamps);
}

/** Loads what the fields need and no more, each kind of object in one batch. */
export async function loadColumns(
  context: FormatContext,
  fields: readonly OpenField[],
  subjects: readonly Subject[],
): Promise<Column[]> {
  const rowsByTarget = new Map<Field['target'], readonly Row[]>();
  for (const target of new Set(fields.map((field) => field.target))) {
    const needs = fields.filter((field) => field.target === target).map(({ atom }) => atom.needs);
    const rows = await targetRows(context, subjects, target);
    const isRead = needs.includes('content') || needs.includes('header');
    rowsByTarget.set(target, isRead ? await withObjects(context, rows, needs.includes('content')) : rows);
  }

  const columns: Column[] = [];
  for (const { target, atom, reader } of fields) {
    // An atom that reads no object is not held up by one that is missing.
    const isUnread = target === 'own' && (atom.needs === 'ref' || atom.needs === 'oid');
    const rows = isUnread ? subjects : (rowsByTarget.get(target) ?? []);
    columns.push('texts' in reader ? await loadedColumn(reader, rows) : lazyColumn(reader, rows));
  }
  return columns;
}

function lazyColumn({ text, number }: SingleReader, rows: readonly Row[]): Column {
  return {
    text(index) {
      const row = unlessFailed(rows[index]);
      return row ? text(row) : '';
    },
    number(index) {
      const row = unlessFailed(rows[index]);
      return row && number ? number(row) : 0;
    },
  };
}

async function loadedColumn({ texts }: BatchReader, rows: readonly Row[]): Promise<Column> {
  const loaded = await texts(rows.filter(isSubject));
  let next = 0;
  const values = rows.map((row) => (isSubject(row) ? loaded[next++] : row));
  return { text: (index) => unlessFailed(values[index]) ?? '', number: () => 0 };
}

/** The object that a field is read from, for each subject. */
export async function targetRows(
  { view, pacer }: FormatContext,
  subjects: readonly Subject[],
  target: Field['target'],
): Promise<readonly Row[]> {
  if (target === 'own') return subjects;
  return (await peelAll(view, subjects, pacer)).map((oid, index) => {
    if (oid instanceof GitError) return oid;
    return target === 'tagged' && oid === itemAt(subjects, index).oid ? undefined : { oid };
  });
}

async function withObjects({ view, pacer }: FormatContext, rows: readonly Row[], isParsed: boolean): Promise<Row[]> {
  const { objects, odb } = view;
  const oids = rows.filter(isSubject).map(({ oid }) => oid);
  const results = await (isParsed ? objects.parseAll(oids, pacer) : objects.headers(oids, pacer));
  let next = 0;
  return rows.map((row) => {
    if (!isSubject(row)) return row;
    const object = results[next++] ?? odb.missing(objects.storedOid(row.oid));
    return object instanceof GitError ? object : { oid: row.oid, ref: row.ref, origin: row.origin, object };
  });
}

function isSubject(row: Row): row is Subject {
  return row !== undefined && !(row instanceof GitError);
}

export function unlessFailed<T>(value: T | GitError): T {
  if (value instanceof GitError) throw value;
  return value;
}
