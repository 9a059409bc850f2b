import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { badInput, limitExceeded, quoted } from '../runtime/errors.js';
import { integerOption, splitOption, unknownOption } from './atoms/options.js';
import { parseField, splitField, type Field, type SubjectKind } from './field.js';
import type { QuoteStyle } from './quote.js';

const MOST_ATOMS = 1000;
const DEEPEST_NESTING = 100;
const TOKEN = /%(?:%|([\dA-Fa-f]{2})|\(([^)]*)(\)?))/g;

export interface Align {
  readonly kind: 'align';
  readonly width: number;
  readonly position: 'left' | 'middle' | 'right';
  readonly parts: Part[];
}

export interface Condition {
  readonly kind: 'if';
  readonly holds: (text: ByteString) => boolean;
  readonly test: Part[];
  whenTrue?: Part[];
  whenFalse?: Part[];
}

/** Literal text, the index of a field, or a block. */
export type Part = ByteString | number | Align | Condition;

export interface Template {
  readonly parts: readonly Part[];
  /** Each once, however often it is used. */
  readonly fields: readonly Field[];
  readonly quote: QuoteStyle | undefined;
}

/** Checks all that can be checked without a repository. */
export function parseTemplate(source: ByteString, kind: SubjectKind, quote?: QuoteStyle): Template {
  const root: Part[] = [];
  const fields: Field[] = [];
  const indexes = new Map<ByteString, number>();
  const blocks: (Align | Condition)[] = [];
  const add = (part: Part): void => {
    const block = blocks.at(-1);
    const parts = block?.kind === 'if' ? (block.whenFalse ?? block.whenTrue ?? block.test) : (block?.parts ?? root);
    const last = parts.at(-1);
    if (typeof part === 'string' && typeof last === 'string') parts[parts.length - 1] = last + part;
    else if (part !== '') parts.push(part);
  };
  const addAtom = (atom: ByteString): void => {
    const { name, option } = splitField(atom);
    if (name === 'align' || name === 'if') {
      const block = name === 'if' ? parseCondition(option) : parseAlign(option);
      add(block);
      if (blocks.push(block) > DEEPEST_NESTING)
        throw limitExceeded(`A template may nest ${DEEPEST_NESTING} deep at most.`);
    } else if (name === 'then' || name === 'else' || name === 'end') {
      if (option) throw unknownOption(name, option);
      if (name === 'end') close(blocks.pop());
      else startBranch(blocks.at(-1), name);
    } else {
      const index = indexes.get(atom) ?? fields.push(parseField(atom, kind)) - 1;
      indexes.set(atom, index);
      add(index);
    }
  };

  let [position, atoms] = [0, 0];
  for (const { 0: whole, 1: hex, 2: atom, 3: closing, index } of source.matchAll(TOKEN)) {
    add(source.slice(position, index));
    position = index + whole.length;
    if (atom === undefined) add(hex === undefined ? '%' : String.fromCharCode(parseInt(hex, 16)));
    else if (!closing) throw badInput(`The template's ${quoted(decodeUtf8(whole))} lacks its closing parenthesis.`);
    else if (++atoms > MOST_ATOMS) throw limitExceeded(`A template may have ${MOST_ATOMS} atoms at most.`);
    else addAtom(atom);
  }
  add(source.slice(position));

  if (blocks[0]) throw badInput(`%(${blocks[0].kind}) lacks its %(end).`);
  if (quote && quote !== 'perl' && fields.some(({ atom }) => atom.isBinary)) {
    throw badInput(`%(raw) cannot be used with ${quote.toUpperCase()} quoting, whose strings cannot hold every byte.`);
  }
  return { parts: root, fields, quote };
}

function parseAlign(options: ByteString | undefined): Align {
  let width: number | undefined;
  let position: Align['position'] = 'left';
  for (const option of options ? options.split(',') : []) {
    const [key, value] = splitOption(option);
    const word = key === 'position' ? value : option;
    if (word === 'left' || word === 'middle' || word === 'right') position = word;
    else if (key === 'width' || /^\s*\+?\d+$/.test(option)) width = integerOption('align', 'width', value ?? option, 0);
    else throw unknownOption('align', option);
  }
  if (width === undefined) throw badInput('%(align) needs a width, as in %(align:20,right).');
  return { kind: 'align', width, position, parts: [] };
}

function parseCondition(option: ByteString | undefined): Condition {
  if (!option) return { kind: 'if', test: [], holds: (text) => /[^ \t\r\n]/.test(text) };
  const [key, value] = splitOption(option);
  if ((key !== 'equals' && key !== 'notequals') || value === undefined) throw unknownOption('if', option);
  return { kind: 'if', test: [], holds: (text) => (text === value) === (key === 'equals') };
}

function startBranch(block: Align | Condition | undefined, name: 'then' | 'else'): void {
  if (block?.kind !== 'if') throw badInput(`%(${name}) is used without an %(if).`);
  if (name === 'else' && !block.whenTrue) throw badInput('%(else) is used without a %(then).');
  const branch = name === 'then' ? 'whenTrue' : 'whenFalse';
  if (block[branch]) throw badInput(`%(${name}) is used more than once in an %(if).`);
  block[branch] = [];
}

function close(block: Align | Condition | undefined): void {
  if (!block) throw badInput('%(end) is used without an %(if) or an %(align).');
  if (block.kind === 'if' && !block.whenTrue) throw badInput('%(if) is used without a %(then).');
}
