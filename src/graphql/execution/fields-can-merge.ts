import {
  getNamedType,
  GraphQLError,
  GraphQLObjectType,
  isInterfaceType,
  isLeafType,
  isListType,
  isNonNullType,
  Kind,
  type ArgumentNode,
  type ASTVisitor,
  type FieldNode,
  type GraphQLNamedType,
  type GraphQLOutputType,
  type ObjectFieldNode,
  type SelectionSetNode,
  type ValidationContext,
  type ValidationRule,
  type ValueNode,
} from 'graphql';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { tooRepetitive } from './parse-within-limits.js';

/** A selection set, with the type that it selects from. */
type Scope = readonly [set: SelectionSetNode, parent: GraphQLNamedType | null | undefined];

interface Field {
  readonly node: FieldNode;
  readonly parent: Scope[1];
  readonly type: GraphQLOutputType | undefined;
}

/** Selection sets that fill one place in the response. */
interface Task {
  /** Any two fields of one name need the same shape. Those that can meet in one object must also be the same call. */
  readonly rule: 'shape' | 'call';
  readonly scopes: readonly Scope[];
  /** The response names above, from the first that was selected twice. */
  readonly above: readonly string[];
}

/**
 * The specification's "Field Selection Merging" (section 5.3.2), and that merged fields agree on @stream. graphql-js
 * compares every two fields of one name and every two fragments. Agreeing is transitive, so here each field is compared
 * with the first of its name, and their selections are then checked as one. It gives up after `mostSteps` selections.
 */
export function fieldsCanMergeRule(mostSteps: number): ValidationRule {
  return function FieldsCanMergeRule(context): ASTVisitor {
    const check = new MergeCheck(context, mostSteps);
    return {
      OperationDefinition: ({ selectionSet }) => check.run([selectionSet, getNamedType(context.getType())]),
      FragmentDefinition: ({ selectionSet }) => check.run([selectionSet, getNamedType(context.getType())]),
    };
  };
}

class MergeCheck {
  readonly #numbers = new Map<SelectionSetNode, number>();
  readonly #seen = new Set<string>();
  readonly #reported = new Set<FieldNode>();
  readonly #tasks: Task[] = [];

  constructor(
    private readonly context: ValidationContext,
    private stepsLeft: number,
  ) {}

  /** With a list and no recursion, since fragments that spread themselves are without end. */
  run(scope: Scope): void {
    if (this.stepsLeft < 0) return;
    for (const rule of ['shape', 'call'] as const) this.#add({ rule, scopes: [scope], above: [] });
    for (let task; this.stepsLeft >= 0 && (task = this.#tasks.pop());) {
      for (const [name, fields] of this.#collect(task.scopes)) {
        for (const group of task.rule === 'call' ? meetingGroups(fields) : [fields]) this.#check(task, name, group);
      }
    }
    if (this.stepsLeft < 0) this.context.reportError(tooRepetitive());
  }

  #add(task: Task): void {
    const numbers = task.scopes.map(([set]) => {
      if (!this.#numbers.has(set)) this.#numbers.set(set, this.#numbers.size);
      return this.#numbers.get(set);
    });
    const key = `${task.rule} ${numbers.join()}`;
    if (this.#seen.has(key)) return;
    this.#seen.add(key);
    this.#tasks.push(task);
  }

  /** By response name. */
  #collect(scopes: readonly Scope[]): Map<string, Field[]> {
    const schema = this.context.getSchema();
    const byName = new Map<string, Field[]>();
    const open = new Map(scopes);
    for (const [{ selections }, parent] of open) {
      this.stepsLeft -= selections.length;
      const definitions =
        parent instanceof GraphQLObjectType || isInterfaceType(parent) ? parent.getFields() : undefined;
      for (const node of selections) {
        if (node.kind === Kind.FIELD) {
          const [name, field] = [
            (node.alias ?? node.name).value,
            { node, parent, type: definitions?.[node.name.value]?.type },
          ];
          if (!byName.get(name)?.push(field)) byName.set(name, [field]);
          continue;
        }
        const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : this.context.getFragment(node.name.value);
        if (!fragment) continue;
        const { selectionSet, typeCondition } = fragment;
        open.set(selectionSet, typeCondition ? schema.getType(typeCondition.name.value) : parent);
      }
    }
    return byName;
  }

  #check({ rule, above }: Task, name: string, fields: readonly Field[]): void {
    const first = fields.find(({ type }) => type) ?? fields[0];
    if (!first) return;
    this.stepsLeft -= fields.length - 1;
    const scopes: Scope[] = [];
    for (const field of fields) {
      const conflict = field === first ? undefined : CONFLICTS[rule](first, field);
      if (conflict) {
        this.#report([...above, name], conflict, first.node, field.node);
        return;
      }
      if (field.node.selectionSet) scopes.push([field.node.selectionSet, getNamedType(field.type)]);
    }
    if (scopes.length > 0) this.#add({ rule, scopes, above: scopes.length > 1 ? [...above.slice(-8), name] : [] });
  }

  #report([name, ...below]: readonly string[], conflict: string, first: FieldNode, other: FieldNode): void {
    if (this.#reported.has(other)) return;
    this.#reported.add(other);
    const reason = below.map((inner) => `subfields "${inner}" conflict because `).join('') + conflict;
    const hint = 'Use different aliases on the fields to fetch both if this was intentional.';
    this.context.reportError(
      new GraphQLError(`Fields "${name}" conflict because ${reason}. ${hint}`, { nodes: [first, other] }),
    );
  }
}

const CONFLICTS: Record<Task['rule'], (one: Field, other: Field) => string | undefined> = {
  call({ node: one }, { node: other }) {
    if (one.name.value !== other.name.value)
      return `"${one.name.value}" and "${other.name.value}" are different fields`;
    return argumentsOf(one) === argumentsOf(other) ? undefined : 'they have differing arguments';
  },
  shape(one, other) {
    if (streamOf(one.node) !== streamOf(other.node)) return 'they have differing stream directives';
    if (!one.type || !other.type || haveSameShape(one.type, other.type)) return undefined;
    return `they return conflicting types "${String(one.type)}" and "${String(other.type)}"`;
  },
};

/** Fields of two object types never meet. One of an interface meets them all. */
function meetingGroups(fields: readonly Field[]): (readonly Field[])[] {
  if (fields.every(({ parent }) => parent === fields[0]?.parent)) return [fields];
  const types = new Set(fields.map(({ parent }) => parent).filter((parent) => parent instanceof GraphQLObjectType));
  if (types.size < 2) return [fields];
  return Array.from(types, (type) =>
    fields.filter(({ parent }) => parent === type || !(parent instanceof GraphQLObjectType)),
  );
}

function haveSameShape(one: GraphQLOutputType, other: GraphQLOutputType): boolean {
  if (one === other) return true;
  if (isNonNullType(one)) return isNonNullType(other) && haveSameShape(one.ofType, other.ofType);
  if (isListType(one)) return isListType(other) && haveSameShape(one.ofType, other.ofType);
  return !(isNonNullType(other) || isListType(other) || isLeafType(one) || isLeafType(other));
}

const argumentsOf = memoizeFor((node: { readonly arguments?: readonly ArgumentNode[] }) => namedText(node.arguments));

const streamOf = memoizeFor(({ directives }: FieldNode) => {
  const stream = directives?.find(({ name }) => name.value === 'stream');
  return stream && argumentsOf(stream);
});

/** The same for the same values in any order. */
function namedText(nodes: readonly (ArgumentNode | ObjectFieldNode)[] = []): string {
  return nodes
    .map(({ name, value }) => `${name.value}:${valueText(value)}`)
    .sort()
    .join();
}

function valueText(node: ValueNode): string {
  if (node.kind === Kind.OBJECT) return `{${namedText(node.fields)}}`;
  if (node.kind === Kind.LIST) return `[${node.values.map(valueText).join()}]`;
  if (node.kind === Kind.VARIABLE) return `$${node.name.value}`;
  if (node.kind === Kind.STRING) return JSON.stringify(node.value);
  return node.kind === Kind.NULL ? 'null' : String(node.value);
}
