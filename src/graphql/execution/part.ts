import { GraphQLError, locatedError, OperationTypeNode } from 'graphql';
import { asMaybePromise } from '../maybe-promise.js';
import type { Context, Operation } from '../operation.js';
import { unlessCancelled } from '../unless-cancelled.js';
import { allItems, isAsyncIterable, itemsOf, ListSource } from './list-source.js';
import { MOST_LOCATIONS } from './locations.js';
import { emptyObject, Place } from './place.js';
import type { FieldPlan, LeafPlan, ListPlan, ObjectPlan, SelectionPlan, ValuePlan } from './plan.js';

/** A look at the clock costs as much as a few fields. */
const STEPS_A_LOOK = 16;

/** An error takes more room than most strings that it stands for. */
const MOST_REFUSED_STRINGS = 1000;

export interface DeferredFragment {
  readonly place: Place;
  readonly label: string | undefined;
  readonly selection: SelectionPlan;
  readonly source: unknown;
}

/** A list whose initial items are at `place`, and whose others are still in `source`. */
export interface StreamedList {
  readonly place: Place;
  readonly plan: ListPlan;
  readonly source: ListSource;
}

/**
 * Executes one piece of an answer: all of a plain one, or a deferred fragment, or a batch of a streamed list. It follows
 * the specification's section 6.4, but writes values into their places as they come, so a value that is already known
 * costs no promise.
 */
export class Part {
  readonly errors: GraphQLError[] = [];
  /** What has been put off for later parts. */
  readonly fragments: DeferredFragment[] = [];
  readonly lists: StreamedList[] = [];
  readonly #context: Context;
  readonly #operation: Operation;
  readonly #isExtended: boolean;
  #pending = 0;
  #onSettled: (() => void) | undefined;
  #stepsToLook = 0;
  #refusedStrings = 0;

  constructor(
    context: Context,
    readonly root: Place,
  ) {
    this.#context = context;
    this.#operation = context.operation;
    this.#isExtended = context.isExtended ?? false;
  }

  /** Null if a failure has reached the top. */
  get value(): Place['value'] | null {
    return this.root.isVoid ? null : this.root.value;
  }

  /** For a root that is an object. */
  fillFields(selection: SelectionPlan, source: unknown): Promise<this> {
    return this.#run(() => this.#fillObject(selection, source, this.root));
  }

  /** For a root that is a list. */
  fillItems(plan: ListPlan, items: readonly unknown[]): Promise<this> {
    return this.#run(() => this.#fillList(plan, items, this.root), items);
  }

  #run(work: () => void, items?: unknown): Promise<this> {
    if (this.#isDue()) this.#putOff(work, items, (error) => this.#failWhole(error, this.root));
    else work();
    if (this.#pending === 0) return Promise.resolve(this);
    return new Promise((resolve) => (this.#onSettled = () => resolve(this)));
  }

  #fillObject(selection: SelectionPlan, source: unknown, place: Place, resumeAt?: number): void {
    const { fields, deferred } = selection;
    if (resumeAt === undefined && !this.#claim(fields.length + deferred.length)) return;
    const result = place.value as Record<string, unknown>;
    for (let index = resumeAt ?? 0; index < fields.length && !place.isVoid; index++) {
      const field = fields[index] as FieldPlan;
      // Only aliases can ask for one object's work over and over.
      if (field.isAliased && index !== resumeAt && this.#operation.pacer.isDue()) {
        const resume = (): void => this.#fillObject(selection, source, place, index);
        this.#putOff(resume, undefined, (error) => this.#failWhole(error, place));
        return;
      }
      result[field.key] = this.#complete(field.value, this.#resolve(field, source, place), place, field.key);
    }
    if (!place.isVoid) for (const fragment of deferred) this.fragments.push({ place, source, ...fragment });
  }

  #resolve({ key, resolve, args, value: { info } }: FieldPlan, source: unknown, place: Place): unknown {
    try {
      if (!this.#isExtended) return resolve(source, args, this.#context, info);
      const ownInfo = { ...info };
      ownInfo.path = place.linkTo(key, info.parentType.name);
      return resolve(source, { ...args }, this.#context, ownInfo);
    } catch (error) {
      return error instanceof Error ? error : new Error(String(error));
    }
  }

  #fillList(plan: ListPlan, items: readonly unknown[], place: Place, resumeAt?: number): void {
    const result = place.value as unknown[];
    const isResumed = resumeAt !== undefined;
    if (this.root.isVoid || (!isResumed && !this.#claim(items.length))) place.isVoid = true;
    for (let index = resumeAt ?? 0; index < items.length && !place.isVoid; index++) {
      if (index !== resumeAt && this.#isDue()) {
        const resume = (): void => this.#fillList(plan, items, place, index);
        this.#putOff(resume, isResumed ? undefined : items, (error) => this.#failWhole(error, place));
        return;
      }
      result[index] = this.#complete(plan.item, items[index], place, index);
    }
    if (place.isVoid) holdRejections(items);
  }

  /** What stands at `key` of `parent` for now. If the value is still to come, that is null. */
  #complete(plan: ValuePlan, value: unknown, parent: Place, key: string | number): unknown {
    try {
      if (value == null) {
        if (plan.isNullable) return null;
        throw new Error(
          `Cannot return null for non-nullable field ${plan.info.parentType.name}.${plan.info.fieldName}.`,
        );
      }
      if (typeof value === 'object') {
        const later = this.#isExtended ? asMaybePromise(value) : value;
        if (later instanceof Promise) return this.#completeLater(plan, later, parent, key);
        if (value instanceof Error) throw value;
      }
      if (plan.kind === 'leaf') return this.#completeLeaf(plan, value);
      if (plan.kind === 'list') return this.#completeList(plan, value, parent, key);
      return this.#completeObject(plan, value, parent, key);
    } catch (error) {
      this.#fail(error, plan, parent, key);
      return null;
    }
  }

  #completeLeaf({ count, serialize }: LeafPlan, value: unknown): unknown {
    try {
      count?.(value, this.#operation);
    } catch (refusal) {
      if (++this.#refusedStrings > MOST_REFUSED_STRINGS) this.#failWhole(refusal, this.root);
      throw refusal;
    }
    return serialize(value);
  }

  #completeObject(plan: ObjectPlan, value: unknown, parent: Place, key: string | number): unknown {
    const selection = plan.selectionFor(value, this.#context);
    if (selection instanceof Promise) {
      let found: SelectionPlan;
      const typed = selection.then((known) => ((found = known), value));
      return this.#completeLater({ ...plan, selectionFor: () => found }, typed, parent, key);
    }
    const place = new Place(emptyObject(), parent, key, plan.isNullable, 0);
    this.#fillObject(selection, value, place);
    return place.isVoid ? null : place.value;
  }

  #completeList(plan: ListPlan, value: unknown, parent: Place, key: string | number): unknown {
    const { stream } = plan.info;
    if (stream && !(value instanceof InitialItems)) {
      holdRejections(value);
      const source = ListSource.of(value, this.#operation.signal);
      return this.#completeLater(plan, InitialItems.take(source, stream.initialCount), parent, key);
    }
    if (this.#isExtended && isAsyncIterable(value))
      return this.#completeLater(plan, allItems(value, this.#operation), parent, key);
    const place = new Place([], parent, key, plan.isNullable, 0);
    if (value instanceof InitialItems && value.rest) this.lists.push({ place, plan, source: value.rest });
    this.#fillList(plan, value instanceof InitialItems ? value.nodes : itemsOf(value), place);
    return place.isVoid ? null : place.value;
  }

  #completeLater(plan: ValuePlan, promise: Promise<unknown>, parent: Place, key: string | number): null {
    this.#pending++;
    // A cancelled mutation is waited for, since it has locks and files to remove.
    const mayBeLeft = this.#isExtended && plan.info.operation.operation !== OperationTypeNode.MUTATION;
    (mayBeLeft ? unlessCancelled(promise, this.#operation.signal) : promise).then(
      (value) => {
        const complete = (): void => parent.set(key, this.#complete(plan, value, parent, key));
        if (this.errors.length > 0 && !parent.isAttached) holdRejections(value);
        else if (plan.kind === 'leaf' || !this.#isDue()) complete();
        else this.#putOff(complete, value, (error) => this.#fail(error, plan, parent, key));
        this.#settle();
      },
      (error: unknown) => {
        this.#fail(error, plan, parent, key);
        this.#settle();
      },
    );
    return null;
  }

  /** Lets other requests run before `work` completes `value`. */
  #putOff(work: () => void, value: unknown, onCancel: (reason: unknown) => void): void {
    holdRejections(value);
    this.#pending++;
    Promise.resolve(this.#operation.pacer.inTurn(work)).then(
      () => this.#settle(),
      (reason: unknown) => {
        onCancel(reason);
        this.#settle();
      },
    );
  }

  #settle(): void {
    if (--this.#pending === 0) this.#onSettled?.();
  }

  #isDue(): boolean {
    if (this.#stepsToLook-- > 0) return false;
    const isDue = this.#operation.pacer.isDue();
    this.#stepsToLook = isDue ? 0 : STEPS_A_LOOK;
    return isDue;
  }

  /** A response that is too large fails as a whole, since no one field is to blame. */
  #claim(values: number): boolean {
    const refusal = this.#operation.claimValues(values);
    if (refusal) this.#failWhole(refusal, this.root);
    return !refusal;
  }

  #failWhole(error: unknown, place: Place): void {
    if (!place.isAttached) return;
    this.errors.push(locatedError(error, undefined, place.parent && place.path));
    this.#nullify(place);
  }

  #fail(error: unknown, { info, isNullable }: ValuePlan, parent: Place, key: string | number): void {
    if (!parent.isAttached) return;
    this.errors.push(locatedError(error, info.fieldNodes.slice(0, MOST_LOCATIONS), parent.pathTo(key)));
    if (!isNullable) this.#nullify(parent);
  }

  /** A null climbs to the nearest place that may hold one. */
  #nullify(place: Place): void {
    place.isVoid = true;
    if (place === this.root || !place.parent) return;
    if (place.isNullable) place.parent.set(place.key, null);
    else this.#nullify(place.parent);
  }
}

class InitialItems {
  constructor(
    readonly nodes: readonly unknown[],
    /** Undefined if the list is shorter than `initialCount`. */
    readonly rest: ListSource | undefined,
  ) {}

  static async take(source: ListSource, count: number): Promise<InitialItems> {
    const ready = await source.fill(count);
    const nodes = source.peek(count);
    source.skip(count);
    return new InitialItems(nodes, ready < count ? undefined : source);
  }
}

/** The items of a list may fail before anyone waits for them, which Node would take for a fault of the program. */
function holdRejections(list: unknown): void {
  const items = list instanceof InitialItems ? list.nodes : list;
  if (Array.isArray(items)) for (const item of items) if (item instanceof Promise) item.catch(() => undefined);
}
