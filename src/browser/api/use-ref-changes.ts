import { useEffect, useEffectEvent } from 'react';
import { RefChanged } from '../generated/documents';
import { execute } from './client';

/** A push may move many refs, and each is an event. */
const GATHER_MILLISECONDS = 150;
const RECONNECT_MILLISECONDS = 5000;

/** Calls `reload` after refs change, and after each connection, since changes before that are not sent. */
export function useRefChanges(repository: string, reload: () => void): void {
  const reloadNow = useEffectEvent(reload);
  useEffect(() => {
    const controller = new AbortController();
    let gathering: number | undefined;
    let reconnecting: number | undefined;
    const listen = async (): Promise<void> => {
      try {
        for await (const { errors } of execute(RefChanged, { repository }, controller.signal)) {
          clearTimeout(gathering);
          if (errors.length === 0) gathering = setTimeout(reloadNow, GATHER_MILLISECONDS);
        }
      } catch {
        // The list stays as it is until the server is back.
      }
      if (!controller.signal.aborted) reconnecting = setTimeout(() => void listen(), RECONNECT_MILLISECONDS);
    };
    void listen();
    return () => {
      controller.abort();
      for (const timer of [gathering, reconnecting]) clearTimeout(timer);
    };
  }, [repository]);
}
