import { useEffect, useMemo, useReducer } from 'react';
import { createStore, useStore } from '../store';
import { execute, type Answer, type Failure } from './client';
import type { Document } from './document';
import { session } from './server';

const MOST_REMEMBERED = 60;

export interface Result<Data> {
  /** Of the first page. */
  readonly data: Data | undefined;
  readonly pages: readonly Data[];
  readonly errors: readonly Failure[];
  readonly isLoading: boolean;
  readonly reload: () => void;
  /** Asks again with `after`, for one more page. */
  readonly loadMore: (after: string | null) => void;
}

/** The query that the page is about, for the link to GraphiQL. */
export const mainQuery = createStore<{ text: string; variables: object } | undefined>(undefined);

/** Shown at once when a page is visited again, until the server has answered anew. */
const remembered = new Map<string, Answer<unknown>[]>();
const epoch = createStore(0);

/** After a change: every query on the page is asked again. */
export function reloadAll(): void {
  epoch.set(epoch.get() + 1);
}

session.subscribe(() => remembered.clear());

/** Nothing is asked while `variables` is undefined. */
export function useQuery<Data, Variables extends object>(
  document: Document<Data, Variables>,
  variables: NoInfer<Variables> | undefined,
  { isMain = false } = {},
): Result<Data> {
  const [, redraw] = useReducer((count: number) => count + 1, 0);
  const key = variables && document.text + JSON.stringify(variables);
  // The key stands for the document and the variables.
  const pager = useMemo(() => (key ? new Pager(document, variables, key, redraw) : undefined), [key]);
  const currentEpoch = useStore(epoch);
  useEffect(() => {
    pager?.reload();
    return () => pager?.stop();
  }, [pager, currentEpoch]);
  useEffect(() => {
    if (!isMain || !variables) return undefined;
    mainQuery.set({ text: document.text, variables });
    return () => mainQuery.set(undefined);
  }, [key, isMain]);

  const answers = pager?.answers ?? [];
  return {
    data: answers[0]?.data,
    pages: answers.flatMap(({ data }) => data ?? []),
    errors: answers.flatMap(({ errors }) => errors),
    isLoading: pager?.isLoading ?? false,
    reload: () => pager?.reload(),
    loadMore: (after) => pager?.loadMore(after),
  };
}

class Pager<Data, Variables extends object> {
  answers: Answer<Data>[];
  isLoading = true;
  #controller = new AbortController();

  constructor(
    private readonly document: Document<Data, Variables>,
    private readonly variables: Variables,
    private readonly key: string,
    private readonly onChange: () => void,
  ) {
    this.answers = (remembered.get(key) ?? []) as Answer<Data>[];
  }

  reload(): void {
    void this.#load(0, this.variables);
  }

  loadMore(after: string | null): void {
    if (!this.isLoading) void this.#load(this.answers.filter(({ data }) => data).length, { ...this.variables, after });
  }

  stop(): void {
    this.#controller.abort();
  }

  async #load(index: number, variables: Variables): Promise<void> {
    this.stop();
    const { signal } = (this.#controller = new AbortController());
    const [earlier, stale] = [this.answers.slice(0, index), this.answers[index]?.data];
    let latest: Answer<Data> = { data: undefined, errors: [] };
    const show = (isLoading: boolean): void => {
      if (signal.aborted) return;
      this.isLoading = isLoading;
      // What is there already stays until its successor is whole.
      if (!isLoading || !stale) this.answers = [...earlier, latest];
      this.onChange();
    };
    show(true);
    try {
      for await (latest of execute(this.document, variables, signal)) show(true);
    } catch (error) {
      latest = { ...latest, errors: [{ message: `The server cannot be reached: ${(error as Error).message}` }] };
    }
    show(false);
    if (signal.aborted || index > 0 || latest.errors.length > 0) return;
    remembered.delete(this.key);
    remembered.set(this.key, [latest]);
    for (const old of [...remembered.keys()].slice(0, -MOST_REMEMBERED)) remembered.delete(old);
  }
}
