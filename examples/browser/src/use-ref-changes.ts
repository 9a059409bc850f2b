import { useReactiveVar, useSubscription } from '@apollo/client/react';
import { useEffect, useEffectEvent, useState } from 'react';
import { isLive } from './client';
import { RefChangedDocument } from './generated/operations';

/** A push may move many refs, and each is an event. */
const GATHER_MILLISECONDS = 150;

/**
 * Calls `reload` after refs change, and after connecting, since changes made before that are not sent. It waits
 * while `isLoading`, so that an older answer cannot overtake a newer one.
 */
export function useRefChanges(repository: string, isLoading: boolean, reload: () => void) {
  const isConnected = useReactiveVar(isLive);
  const [changed, setChanged] = useState<ReadonlySet<string>>(new Set());
  const [isStale, setIsStale] = useState(false);
  useSubscription(RefChangedDocument, {
    variables: { repository },
    fetchPolicy: 'no-cache',
    ignoreResults: true,
    onData({ data: { data } }) {
      if (!data) return;
      setChanged((names) => new Set(names).add(data.refChanged.qualifiedName));
      setIsStale(true);
    },
  });

  const reloadNow = useEffectEvent(reload);
  useEffect(() => {
    if (isConnected) setIsStale(true);
  }, [isConnected]);
  useEffect(() => {
    if (!isStale || isLoading) return;
    const timer = setTimeout(() => {
      setIsStale(false);
      reloadNow();
    }, GATHER_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [isStale, isLoading]);

  return { isConnected, changed };
}
