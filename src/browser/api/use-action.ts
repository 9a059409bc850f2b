import { useState } from 'react';
import { RequestError, type Failure } from './client';

export interface Action {
  readonly isRunning: boolean;
  readonly failure: Failure | undefined;
  readonly run: (work: () => Promise<void>) => void;
}

/** Something that a button starts, such as a mutation. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isRunning: false, failure: undefined });
  const end = (failure?: Failure): void => setState({ isRunning: false, failure });
  return {
    ...state,
    run(work) {
      if (state.isRunning) return;
      setState({ isRunning: true, failure: undefined });
      work().then(
        () => end(),
        (error: unknown) => end(error instanceof RequestError ? error.failure : { message: (error as Error).message }),
      );
    },
  };
}
